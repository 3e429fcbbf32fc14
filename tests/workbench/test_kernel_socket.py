"""The server of `psdlab lab` holds back no message from the kernel."""

from unittest import mock

from jupyter_server.gateway.connections import GatewayWebSocketConnection
from jupyter_server.services.kernels.connection.channels import ZMQChannelsWebsocketConnection
from jupyter_server.services.kernels.websocket import KernelWebsocketHandler

from psdlab.workbench import kernel_socket

SETTING = "kernel_websocket_connection_class"


def test_the_usual_connection_turns_nagles_algorithm_off():
    settings, handler = {SETTING: ZMQChannelsWebsocketConnection}, mock.Mock(KernelWebsocketHandler)
    kernel_socket.send_promptly(settings)
    with mock.patch.object(ZMQChannelsWebsocketConnection, "connect") as connect:
        assert settings[SETTING](websocket_handler=handler).connect() is connect.return_value
    handler.set_nodelay.assert_called_once_with(True)


def test_another_connection_is_left_alone():
    settings = {SETTING: GatewayWebSocketConnection}
    kernel_socket.send_promptly(settings)
    assert settings[SETTING] is GatewayWebSocketConnection
