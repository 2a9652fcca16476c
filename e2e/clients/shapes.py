"""Check an answer against the shape that the Matrix specification gives it.

The test sends the endpoint, the status and the body as a line of JSON, and gets the faults back.
"""

import json
import sys
from typing import Any

from jsonschema import Draft202012Validator

Schema = dict[str, Any]

TEXT, NUMBER, FLAG = {"type": "string"}, {"type": "integer"}, {"type": "boolean"}
USER_ID = TEXT | {"pattern": "^@[^:]+:.+$"}
URL = TEXT | {"pattern": "^https?://"}


def record(required: Schema | None = None, **optional: Schema) -> Schema:
    required = required or {}
    return {"type": "object", "required": list(required), "properties": required | optional}


def list_of(item: Schema) -> Schema:
    return {"type": "array", "items": item}


ERROR = record({"errcode": TEXT}, error=TEXT, soft_logout=FLAG, retry_after_ms=NUMBER)
CHALLENGE = record(
    {"flows": list_of(record({"stages": list_of(TEXT)}))},
    params=record() | {"additionalProperties": record()},
    session=TEXT,
    completed=list_of(TEXT),
)
WELL_KNOWN = record({"m.homeserver": record({"base_url": URL})})
RENEWAL = {"refresh_token": TEXT, "expires_in_ms": NUMBER}
SESSION = {"user_id": USER_ID, "access_token": TEXT, "device_id": TEXT}
PROVIDER = record({"id": TEXT, "name": TEXT}, icon=TEXT, brand=TEXT)
LOGIN_FLOW = record(
    {"type": TEXT},
    get_login_token=FLAG,
    oauth_aware_preferred=FLAG,
    identity_providers=list_of(PROVIDER),
)
SENT = record({"sid": TEXT | {"pattern": "^[0-9a-zA-Z.=_-]{1,255}$"}}, submit_url=URL)
UNBOUND = record({"id_server_unbind_result": {"enum": ["success", "no-support"]}})
MEDIUM = {"enum": ["email", "msisdn"]}
ADDRESS = record({"medium": MEDIUM, "address": TEXT, "validated_at": NUMBER, "added_at": NUMBER})
SWITCHES = ("m.change_password", "m.3pid_changes", "m.get_login_token")

SUCCESS = {
    "GET /.well-known/matrix/client": WELL_KNOWN,
    "GET /capabilities": record(
        {"capabilities": record(**dict.fromkeys(SWITCHES, record({"enabled": FLAG})))}
    ),
    "GET /login": record(flows=list_of(LOGIN_FLOW)),
    "POST /login": record(SESSION, home_server=TEXT, well_known=WELL_KNOWN, **RENEWAL),
    "POST /login/get_token": record({"login_token": TEXT, "expires_in_ms": NUMBER}),
    "POST /refresh": record({"access_token": TEXT}, **RENEWAL),
    "POST /logout": record(),
    "POST /logout/all": record(),
    "POST /register": record({"user_id": USER_ID}, home_server=TEXT, **SESSION, **RENEWAL),
    "GET /register/available": record(available=FLAG),
    "GET /register/m.login.registration_token/validity": record({"valid": FLAG}),
    "POST /account/password": record(),
    "POST /account/deactivate": UNBOUND,
    "GET /account/3pid": record(threepids=list_of(ADDRESS)),
    "POST /account/3pid/add": record(),
    "POST /account/3pid/delete": UNBOUND,
    "DELETE /devices/{deviceId}": record(),
    "POST /delete_devices": record(),
} | {
    f"POST {purpose}/{medium}/requestToken": SENT
    for purpose in ("/register", "/account/password", "/account/3pid")
    for medium in ("email", "msisdn")
}


def shape_of(endpoint: str, status: int, body: Schema) -> Schema:
    if status == 200:
        return SUCCESS[endpoint]
    return CHALLENGE if status == 401 and "flows" in body else ERROR


for line in sys.stdin:
    answer = json.loads(line)
    faults = Draft202012Validator(shape_of(**answer)).iter_errors(answer["body"])
    print(json.dumps([f"{fault.json_path}: {fault.message}" for fault in faults]), flush=True)
