"""Only `mirror history` reads these files, so none of the devices or addresses in them is opened."""

import shutil

import pytest

from tests.release.recordings import HISTORY_V1, THE_RATE, write_trace

EVERY_KEY = """
contacts = [
    { name = "Daughter", url = "json://127.0.0.1:9000/alerts", notices = true },
    { name = "Son", url_credential = "secret_son" },
]
[camera]
source = "usb:0"
width = 640
height = 480
fps = 10
mains_hz = 60
rotation_deg = 90
focus_m = 0.6
[ir_camera]
source = "pi:imx708_noir"
width = 1280
height = 720
fps = 120
mains_hz = 50
rotation_deg = 270
focus_m = 1
[lights]
enabled = false
infrared_pin = 9
white_pin = 27
second_infrared_pin = 22
infrared_nm = 940
second_infrared_nm = 850
night_from = "22:00"
night_until = "07:00"
max_on_s = 1000
[presence]
pir = true
pir_pin = 23
[measuring]
duration_s = 120
method = "pos"
detrend = "smoothness-priors"
filters = ["butterworth", "adaptive"]
estimator = "welch"
reject_jumps = true
region = "below-eyes"
rectangle = [0.3, 0.3, 0.4, 0.4]
skin_mask = true
reject_outliers = false
[glass]
port = 8470
[folders]
data = "kept"
models = "models"
[alerts]
quiet_from = "21:30"
quiet_until = "06:00"
escalate_after_min = 240
heartbeat_url = "https://example.org/alive"
heartbeat_every_min = 1440
[site]
enabled = true
host = "127.0.0.1"
port = 8471
names = ["mirror.example.org"]
certificate = "site.pem"
key = "site.key"
[mqtt]
host = "broker.example.org"
port = 8883
username = "mirror"
password = "made up"
tls = true
ca_file = "ca.pem"
id = "room-12_a"
name = "Room 12"
discovery_prefix = ""
"""
WITH_CREDENTIALS = (
    EVERY_KEY.replace('heartbeat_url = "https://example.org/alive"', 'heartbeat_url_credential = "secret_a"')
    .replace('key = "site.key"', 'key_credential = "secret_b"')
    .replace('password = "made up"', 'password_credential = "secret_c"')
)


@pytest.mark.parametrize("text", [EVERY_KEY, WITH_CREDENTIALS], ids=["secrets", "credentials"])
def test_every_key_is_accepted_and_paths_are_relative_to_the_file(cli, text):
    (cli.home / "etc/kept").mkdir(parents=True)
    (cli.home / "etc/mirror.toml").write_text(text)
    shutil.copy(HISTORY_V1, cli.home / "etc/kept/history.sqlite3")
    assert len(cli.json("history", "--config", "etc/mirror.toml")) == 48


@pytest.mark.parametrize("text", ["[camera]\nunheard_of = 1", "[camera]\nmains_hz = 55"])
def test_an_unknown_key_or_a_bad_value_in_the_users_file_stops_the_command(cli, text):
    cli.settings.write_text(text)
    cli.run("history", status=2)


def test_a_flag_overrides_its_setting(cli):
    cli.settings.write_text('[measuring]\nmethod = "two-band"')
    trace = write_trace(cli.home / "colour.csv")
    cli.run("measure", trace, status=2)
    assert cli.json("measure", trace, "--method", "green")[0]["heart_rate_bpm"] == THE_RATE
