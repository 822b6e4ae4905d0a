import json
import subprocess
import sys

PROGRAM = """
import logging, warnings
from eyewall.monitoring.logs import about, log_as_json
log_as_json("dealias", "INFO")
with about("abc"):
    try:
        raise ValueError("two\\nlines")
    except ValueError:
        logging.getLogger("eyewall_dealias.stage").exception('a "quoted"\\nname: 雷达')
for _ in range(100):
    logging.getLogger("aiokafka").error("no broker")
logging.getLogger("faust").info("chatter")
warnings.warn("a warning")
"""


def test_every_line_is_json_and_a_library_does_not_flood_the_log():
    printed = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True, check=True)
    failure, outage, warning = map(json.loads, printed.stderr.splitlines())

    assert (failure["service"], failure["level"], failure["observation_id"]) == ("dealias", "error", "abc")
    assert failure["message"] == 'a "quoted"\nname: 雷达' and "ValueError: two\nlines" in failure["exception"]
    assert outage["message"] == "no broker" and "observation_id" not in outage
    assert "a warning" in warning["message"]
