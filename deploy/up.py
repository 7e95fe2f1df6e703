"""Generates the secrets that are missing, and starts the compose stack. Run it again to apply any change."""

import argparse
import base64
import hashlib
import os
import re
import secrets
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SETTINGS = ROOT / ".env"
SIMULATED = ROOT / "deploy/simulated.toml"
CONNECTIONS = ROOT / "deploy/connections.toml"
BROKER_PASSWORDS = ROOT / "deploy/mosquitto/passwords"

BROKER_USER = "MQTT_PASSWORD_"  # followed by the user's name
SECRETS = (
    "GRAFANA_PASSWORD",
    "GRAFANA_SECRET_KEY",
    "INFLUXDB_PASSWORD",
    "INFLUXDB_TOKEN",
    *(BROKER_USER + user for user in ("ALPHAWATCH", "GATEWAY", "OPERATOR", "READER")),
)
HASH_ROUNDS = 101  # as mosquitto_passwd; the broker hashes each login on its only thread


class Refusal(Exception):
    """The message says what to put right."""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    plant = parser.add_mutually_exclusive_group(required=True)
    plant.add_argument("config", nargs="?", type=Path, help="your plant's configuration")
    plant.add_argument("--simulate", action="store_true", help="run a simulated plant instead")
    parser.add_argument("--no-start", action="store_true", help="only write .env and the broker's password file")
    arguments = parser.parse_args()
    try:
        if arguments.config:
            check_connections(arguments.config)
        settings = write_settings(SIMULATED if arguments.simulate else arguments.config.resolve(), arguments.simulate)
        write_broker_passwords(settings)
        return 0 if arguments.no_start else start(arguments.simulate)
    except (Refusal, OSError) as error:
        print(error, file=sys.stderr)
        return 2 if isinstance(error, Refusal) else 1


def check_connections(config: Path) -> None:
    """Inside a container the defaults reach nothing, and a store outside the volume could not be written."""
    try:
        # The keys that matter are ASCII, so any 8-bit encoding will do.
        data = config.read_bytes()
        encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        tables = tomllib.loads(data.decode(encoding, errors="replace"))
    except (OSError, tomllib.TOMLDecodeError) as error:
        raise Refusal(f"{config}: {getattr(error, 'strerror', error)}") from None
    needed = tomllib.loads(CONNECTIONS.read_text())

    def given(table: str, key: str) -> object:
        return tables[table].get(key) if isinstance(tables.get(table), dict) else None

    wrong = [table for table, key in (("store", "path"), ("web", "listen")) if given(table, key) != needed[table][key]]
    for table, key in ("mqtt", "host"), ("influxdb", "url"):
        if re.search(r"^None$|localhost|127\.0\.0\.1|::1", str(given(table, key))):
            wrong.append(table)
    if wrong:
        names = ", ".join(f"[{table}]" for table in wrong)
        raise Refusal(f"{config}: {names} would not work in a container.\n\n{CONNECTIONS.read_text()}")
    if not config.stat().st_mode & 0o004:
        raise Refusal(f"{config}: the container's user could not read it. It holds no secrets: run chmod o+r on it")


def write_settings(config: Path, simulate: bool) -> dict[str, str]:
    """Keeps every secret and setting that .env already has."""
    if re.search(r"['\n]", str(config)):
        raise Refusal(f"{config}: compose cannot take a path with a quote in it; move or rename the file")
    chosen = {"ALPHAWATCH_CONFIG": f"'{config}'", "COMPOSE_PROFILES": "simulator" if simulate else ""}
    lines = SETTINGS.read_text(encoding="utf-8-sig").splitlines() if SETTINGS.exists() else []
    old = dict(filter(None, map(_setting, lines)))
    new = {name: secrets.token_hex(24) for name in SECRETS if not old.get(name)} | chosen
    if "COMPOSE_PROJECT_NAME" not in old:
        new["COMPOSE_PROJECT_NAME"] = "alphawatch"  # or the volumes would be named after this folder
    lines = [line for line in lines if (_setting(line) or ("",))[0] not in new]
    lines += [f"{name}={value}" for name, value in new.items()]
    # InfluxDB cannot be opened without these secrets, so the file is replaced whole or not at all.
    draft = SETTINGS.with_name(".env.new")
    with open(draft, "w", encoding="utf-8", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
        file.write("\n".join([*lines, ""]))
    draft.replace(SETTINGS)
    return old | new


def _setting(line: str) -> tuple[str, str] | None:
    match = re.fullmatch(r"""\s*(?:export\s+)?(\w+)\s*=\s*(?:'(.*)'|"(.*)"|(.*?))(?:\s+#.*)?\s*""", line)
    return (match[1], match[2] or match[3] or match[4] or "") if match else None


def write_broker_passwords(settings: dict[str, str]) -> None:
    """Mosquitto's own format: salted PBKDF2. The broker's user in the container must be able to read it."""
    lines = []
    for name, password in settings.items():
        if name.startswith(BROKER_USER) and password:
            salt = secrets.token_bytes(12)
            digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, HASH_ROUNDS)
            hashed = "$".join(base64.b64encode(part).decode() for part in (salt, digest))
            lines.append(f"{name.removeprefix(BROKER_USER).lower()}:$7${HASH_ROUNDS}${hashed}\n")
    BROKER_PASSWORDS.write_text("".join(lines), newline="\n")
    BROKER_PASSWORDS.chmod(0o644)


def start(simulate: bool) -> int:
    compose = _compose()
    if not simulate:
        subprocess.run([*compose, "--profile", "simulator", "rm", "--stop", "--force", "simulator"], cwd=ROOT)
    profile = ["--profile", "simulator"] if simulate else []
    # Compose does not see a change inside a mounted file, so everything is started afresh. The volumes stay.
    if subprocess.run([*compose, *profile, "up", "--detach", "--build", "--force-recreate"], cwd=ROOT).returncode:
        return 1
    print(f"Grafana:   http://127.0.0.1:3000 (user admin; GRAFANA_PASSWORD in {SETTINGS})")
    print("Live page: http://127.0.0.1:8080")
    print(f"Its log:   {' '.join(compose)} logs alphawatch")
    return 0


def _compose() -> list[str]:
    for command in (["docker", "compose"], ["docker-compose"]):
        if shutil.which(command[0]) and not subprocess.run([*command, "version"], capture_output=True).returncode:
            return command
    raise OSError("Docker Compose is not installed; install it, then run this again")


if __name__ == "__main__":
    sys.exit(main())
