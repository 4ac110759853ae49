"""Sends messages through Apprise. A URL holds secrets, so none is ever printed, logged or stored."""

import logging
from typing import Any

from lcvitals.alarms.outbox import Message
from lcvitals.config import Config
from lcvitals.model import ConfigError


class Notifier:
    def __init__(self, config: Config) -> None:
        self._services: dict[str, Any] = {}
        for name, target in config.notifications.items():
            import apprise

            # Its messages quote parts of the URL.
            logging.getLogger("apprise").setLevel(logging.CRITICAL + 1)
            key, service = f"notifications.{name}.url", apprise.Apprise()
            if not service.add(config.reveal(target.url, key)):
                example = "such as mailtos://USER:PASSWORD@HOST?to=ADDRESS, or jsons://HOST/PATH for a webhook"
                raise ConfigError(f"{config.path}: {key}: is not a URL that Apprise knows, {example}")
            self._services[name] = service

    def send(self, message: Message) -> bool:
        kind = "failure" if message.is_failure else "warning"
        # As text, so that markup in a sample's name is escaped wherever the service shows HTML.
        return bool(self._services[message.target].notify(message.body, message.title, kind, body_format="text"))
