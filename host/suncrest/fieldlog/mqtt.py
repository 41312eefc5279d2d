"""Publish a log's latest figures to MQTT, with Home Assistant's discovery.

It reads the file from a thread of its own, so no broker can hold the logger up.
"""

import json
import os
import secrets
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from urllib.parse import unquote, urlsplit

from ..errors import SuncrestError
from . import queries
from .database import LogPath, reading
from .limit_relay import LimitRelay, topic_name

_DISCOVERY = "homeassistant"
_LIMITS_TOPIC = "suncrest/+/limits/set"
_LOG_SETTLES_S = 1
# Key: name, device class, unit, state class
_SENSORS = {
    "pv_v": ("Panel voltage", "voltage", "V", "measurement"),
    "pv_a": ("Panel current", "current", "A", "measurement"),
    "pv_w": ("Panel power", "power", "W", "measurement"),
    "out_v": ("Battery voltage", "voltage", "V", "measurement"),
    "out_a": ("Charge current", "current", "A", "measurement"),
    "total_wh": ("Energy", "energy", "Wh", "total_increasing"),
    "heatsink_c": ("Heatsink temperature", "temperature", "°C", "measurement"),
    "battery_c": ("Battery temperature", "temperature", "°C", "measurement"),
    "state": ("State", None, None, None),
    "stage": ("Charging stage", None, None, None),
    "limit": ("Limit", None, None, None),
    "fault": ("Fault", None, None, None),
}


class Publisher:
    """Connect to `url`, as mqtt://USER@HOST:PORT or mqtts://, and reconnect for ever.

    Only with a `relay` does it listen for live limits.
    """

    def __init__(
        self,
        db: LogPath,
        url: str,
        ca_file: LogPath | None,
        every_s: float,
        say: Callable[[str], None],
        relay: LimitRelay | None = None,
    ) -> None:
        try:
            from paho.mqtt.client import Client
            from paho.mqtt.enums import CallbackAPIVersion
        except ImportError as error:
            raise SuncrestError("MQTT needs suncrest's `mqtt` extra") from error
        self._db, self._every_s, self._say, self._relay = db, every_s, say, relay
        self._announced: dict[str, object] = {}
        self._max_wh: dict[str, float] = {}
        self._stop, self._wake = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._trouble = ""
        self._client = client = Client(
            CallbackAPIVersion.VERSION2, f"suncrest-{secrets.token_hex(4)}"
        )
        try:
            parts = urlsplit(url)
            secure = {"mqtt": False, "mqtts": True}[parts.scheme]
            client.connect_async(parts.hostname or "", parts.port or (8883 if secure else 1883))
        except (KeyError, ValueError) as error:
            raise SuncrestError(
                "--mqtt: expected mqtt://USER@HOST:PORT or mqtts://USER@HOST:PORT"
            ) from error
        if parts.username:
            password = unquote(parts.password or "") or os.environ.get("SUNCREST_MQTT_PASSWORD")
            client.username_pw_set(unquote(parts.username), password)
        if ca_file and not secure:
            raise SuncrestError("--mqtt-ca needs an mqtts:// address")
        if secure:
            try:
                client.tls_set(os.fspath(ca_file) if ca_file else None)
            except OSError as error:
                raise SuncrestError(f"cannot use {ca_file} as a CA certificate: {error}") from error
        client.reconnect_delay_set(1, 30)
        client.on_connect, client.on_message = self._connected, self._heard
        client.on_connect_fail = lambda *_: self._complain(
            "cannot connect; check its address and certificate"
        )

    def __enter__(self) -> None:
        self._client.loop_start()
        self._thread.start()

    def __exit__(self, *exception: object) -> None:
        self._stop.set()
        self._wake.set()
        self._thread.join(2)
        for serial in self._announced:
            self._client.publish(f"suncrest/{serial}/availability", "offline", retain=True)
        self._client.disconnect()
        # Not waited for long, since the network thread may be stuck on a dead broker.
        closer = threading.Thread(target=self._client.loop_stop, daemon=True)
        closer.start()
        closer.join(2)

    def _complain(self, trouble: str) -> None:
        if trouble != self._trouble:
            self._trouble = trouble
            self._say(f"MQTT: {trouble or 'connected'}")

    def _connected(
        self, client: Any, data: object, flags: object, reason: Any, properties: object
    ) -> None:
        self._complain(f"the broker refused: {reason}" if reason.is_failure else "")
        if not reason.is_failure:
            client.subscribe(f"{_DISCOVERY}/status")
            if self._relay:
                # The session is a clean one, so the broker keeps nothing for us while we are away.
                client.subscribe(_LIMITS_TOPIC)
            self._announce_again()

    def _heard(self, client: Any, data: object, message: Any) -> None:
        if message.topic == f"{_DISCOVERY}/status":
            self._announce_again()
        elif self._relay:
            self._relay.accept(message.topic.split("/")[1], message.payload, message.retain)

    def _announce_again(self) -> None:
        self._announced = dict.fromkeys(self._announced)
        self._wake.set()

    def _run(self) -> None:
        while not self._stop.is_set():
            self._wake.clear()
            with suppress(SuncrestError), reading(self._db) as db:
                for board in queries.boards(db) if self._client.is_connected() else ():
                    self._publish(queries.latest(db, board), board["firmware"])
            self._wake.wait(self._every_s if self._announced else _LOG_SETTLES_S)

    def _publish(self, latest: dict[str, Any], firmware: str) -> None:
        serial = topic_name(latest["serial"])
        # Home Assistant takes any fall of a total for a meter that was replaced.
        self._max_wh[serial] = latest["total_wh"] = max(
            latest["total_wh"], self._max_wh.get(serial, 0)
        )
        latest["fault"] = latest.get("fault") or "none"
        values = {
            k: round(v, 3) if isinstance(v, float) else v
            for k in _SENSORS
            if (v := latest.get(k)) is not None
        }
        base = f"suncrest/{serial}"
        if self._announced.get(serial) != (shape := (latest["name"], *values)):
            self._announced[serial] = shape
            device = {
                "identifiers": [f"suncrest_{serial}"],
                "name": latest["name"],
                "manufacturer": "Suncrest",
                "sw_version": firmware,
            }
            for key in values:
                kinds = zip(
                    ("name", "device_class", "unit_of_measurement", "state_class"),
                    _SENSORS[key],
                    strict=True,
                )
                config = {name: value for name, value in kinds if value} | {
                    "unique_id": f"suncrest_{serial}_{key}",
                    "state_topic": f"{base}/state",
                    "value_template": f"{{{{ value_json.{key} }}}}",
                    "availability_topic": f"{base}/availability",
                    "expire_after": round(max(60, 3 * self._every_s)),
                    "device": device,
                }
                self._client.publish(
                    f"{_DISCOVERY}/sensor/suncrest_{serial}/{key}/config",
                    json.dumps(config),
                    retain=True,
                )
        self._client.publish(
            f"{base}/availability", "online" if latest["online"] else "offline", retain=True
        )
        if latest["online"]:
            self._client.publish(f"{base}/state", json.dumps(values))
