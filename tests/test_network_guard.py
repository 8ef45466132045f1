"""The suite blocks outside hosts. These tests stay offline even if that guard is broken."""

import _socket
import socket
from unittest.mock import Mock
from urllib.request import getproxies, proxy_bypass_environment

import pytest
from pytest_socket import SocketConnectBlockedError


@pytest.mark.filterwarnings("ignore:A test tried to use socket")
def test_a_connection_to_an_outside_address_fails():
    stand_in = Mock(family=socket.AF_INET)  # The real method raises TypeError for a mock.
    with pytest.raises(SocketConnectBlockedError):
        socket.socket.connect(stand_in, ("192.0.2.1", 80))


def test_only_local_names_are_looked_up(monkeypatch):
    resolver = Mock(return_value=[])
    monkeypatch.setattr(_socket, "getaddrinfo", resolver)
    with pytest.raises(pytest.fail.Exception, match=r"outside\.invalid"):
        socket.getaddrinfo("outside.invalid", 80)
    resolver.assert_not_called()
    socket.getaddrinfo("localhost", 80)
    resolver.assert_called_once()


def test_web_requests_to_outside_hosts_go_to_the_suites_closed_port(closed_proxy):
    assert getproxies()["http"] == getproxies()["https"] == closed_proxy
    assert not proxy_bypass_environment("outside.invalid")
    assert proxy_bypass_environment("127.0.0.1:8000")
