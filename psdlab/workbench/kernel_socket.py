"""The connection between the page and the kernel, as `psdlab lab` serves it."""

from typing import Any

from jupyter_server.services.kernels.connection.channels import ZMQChannelsWebsocketConnection

_SETTING = "kernel_websocket_connection_class"


class PromptConnection(ZMQChannelsWebsocketConnection):
    """Sends each message at once.

    Every answer follows a small "busy" message. Nagle's algorithm would hold it back until the
    browser acknowledged that one, which it puts off for about 40 ms.
    """

    def connect(self) -> Any:
        handler: Any = self.websocket_handler
        handler.set_nodelay(True)
        return super().connect()


def send_promptly(settings: dict[str, Any]) -> None:
    """Change a server's web settings, unless they name another connection, such as a gateway's."""
    if settings.get(_SETTING) is ZMQChannelsWebsocketConnection:
        settings[_SETTING] = PromptConnection
