"""Edit a token offline with pymacaroons, as its holder might: a line of JSON each way."""

import json
import sys

from pymacaroons import Macaroon

for line in sys.stdin:
    question = json.loads(line)
    prefix, _, encoded = question["token"].partition("_")
    macaroon = Macaroon.deserialize(encoded)
    if removed := question.get("remove"):
        macaroon.caveats = [
            caveat
            for caveat in macaroon.caveats
            if not caveat.caveat_id_bytes.decode().startswith(removed)
        ]
    if added := question.get("add"):
        macaroon.add_first_party_caveat(added)
    answer = {
        "token": f"{prefix}_{macaroon.serialize()}",
        "caveats": [caveat.caveat_id_bytes.decode() for caveat in macaroon.caveats],
    }
    print(json.dumps(answer), flush=True)
