"""Real Mosquitto on the shipped configuration, with the password file that ``up.py`` writes."""

import getpass
import shutil
import subprocess
import sys

from tests.servers import HOST, Mosquitto, free_port
from tests.stack.shipped import DEPLOY


class ShippedBroker(Mosquitto):
    """Only the container's paths and ports are changed. With ``tls``, ``port`` is the example's TLS listener."""

    def __init__(self, folder, *, tls=None, settings_file=""):
        super().__init__(folder)
        self.tls = tls
        shipped = shutil.copytree(DEPLOY, self.folder / "deploy") / "mosquitto"
        (self.folder / ".env").write_text(settings_file)
        subprocess.run([sys.executable, self.folder / "deploy/up.py", "--simulate", "--no-start"], check=True)
        self.settings = dict(line.split("=", 1) for line in (self.folder / ".env").read_text().splitlines())
        places = {
            "/etc/mosquitto/tls": str(tls and tls.ca.parent),
            "/etc/mosquitto": str(shipped),
            "/mosquitto/data": str(self.folder),
            "\nlistener 1883": f"\nuser {getpass.getuser()}\nlistener {free_port() if tls else self.port} {HOST}",
            "\nlistener 8883": f"\nlistener {self.port} {HOST}",
        }
        self.config_file.write_text(_moved(shipped / "mosquitto.conf", places))
        if tls:
            (shipped / "conf.d/tls.conf").write_text(_moved(shipped / "conf.d/tls.conf.example", places))

    def password(self, user):
        return self.settings[f"MQTT_PASSWORD_{user.upper()}"]

    def log_in(self, user, *topics):
        return self.client(*topics, user=user, password=self.password(user))


def _moved(path, places):
    text = path.read_text()
    for old, new in places.items():
        text = text.replace(old, new)
    assert all(line.endswith(HOST) for line in text.splitlines() if line.startswith("listener"))
    return text
