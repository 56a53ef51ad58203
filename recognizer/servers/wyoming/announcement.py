"""Announces the Wyoming port on the local network by zeroconf (mDNS), which is how Home Assistant finds a service."""

import contextlib
import ipaddress
import secrets
from collections.abc import Iterator

import ifaddr
from zeroconf import Error, InterfaceChoice, ServiceInfo, Zeroconf

from recognizer.errors import ConfigError, UnavailableError
from recognizer.servers.addresses import Address

SERVICE = "_wyoming._tcp.local."


@contextlib.contextmanager
def announced(name: str, address: Address) -> Iterator[None]:
    """Announce the service for the length of a `with` block, on the interfaces by which `address` can be reached."""
    everywhere = ipaddress.ip_address(address.host).is_unspecified
    hosts = _own_hosts(":" in address.host) if everywhere else [address.host]
    with contextlib.ExitStack() as stack:
        try:
            host = f"cwr-{secrets.token_hex(4)}.local."  # the machine's own name is its system's to answer for
            info = ServiceInfo(SERVICE, f"{name}.{SERVICE}", address.port, parsed_addresses=hosts, server=host)
            zeroconf = stack.enter_context(Zeroconf(InterfaceChoice.All if everywhere else hosts))
            zeroconf.register_service(info, allow_name_change=True)
        except Error:
            raise ConfigError(f"cannot announce the name {name!r}; choose a short one of letters and digits") from None
        except (OSError, RuntimeError) as error:
            raise UnavailableError(f"cannot announce on the network: {error}; leave out --zeroconf") from None
        yield


def _own_hosts(ipv6: bool) -> list[str]:
    ips = [ip for adapter in ifaddr.get_adapters() for ip in adapter.ips if ip.is_IPv6 == ipv6]
    hosts = [ip.ip if isinstance(ip.ip, str) else ip.ip[0] for ip in ips]
    return [host for host in hosts if not ipaddress.ip_address(host).is_loopback] or hosts
