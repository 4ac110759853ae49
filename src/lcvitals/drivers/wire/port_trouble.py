"""What a library's complaint about a port means to its user."""

import re

# Windows words its errors in the user's language, so these match only names, numbers and the libraries' own text.
_MEANINGS = {
    r"open port .*PermissionError\(13, .*, 5\)|exclusively lock|resource busy|VI_ERROR_RSRC_(BUSY|LOCKED)": (
        "{port} is in use by another program, such as the data system"
    ),
    r"FileNotFoundError\(|\[Errno 2\]|VI_ERROR_RSRC_NFOUND": (
        "there is no {port}; plug it in, or see whether a USB adapter has a new port number"
    ),
    r"(ClearCommError|ReadFile|WriteFile|GetOverlappedResult) failed|Input/output error|device disconnected": (
        "{port} has gone; see whether its USB cable is unplugged"
    ),
    r"Connection refused|WinError 1006[01]|could not connect|open port .*timed out": (
        "nothing answers at {port}; check the address, and that the device is on"
    ),
    r"VI_ERROR_TMO": "no whole reply from {port} in time",
}


def explain(error: Exception, port: str) -> str:
    text = " ".join(str(error).split()) or type(error).__name__
    meaning = next((words for pattern, words in _MEANINGS.items() if re.search(pattern, text)), None)
    return meaning.format(port=port) if meaning else text
