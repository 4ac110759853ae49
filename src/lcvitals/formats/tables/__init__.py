"""Tables of no particular data system: text files and workbooks."""
