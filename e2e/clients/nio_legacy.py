"""A bot on matrix-nio. The test gives it orders, a line of JSON each way."""

import asyncio
import json
import sys
from typing import Any, TypeVar

import nio

Json = dict[str, Any]
Wanted = TypeVar("Wanted")


def expect(kind: type[Wanted], response: object) -> Wanted:
    if not isinstance(response, kind):
        raise TypeError(f"want {kind.__name__}, got {response!r}")
    return response


def password_auth(order: Json, session: str) -> Json:
    return {
        "type": "m.login.password",
        "identifier": {"type": "m.id.user", "user": order["user"]},
        "password": order["password"],
        "session": session,
    }


async def confirmed(client: nio.AsyncClient, order: Json, path: str, body: Json) -> None:
    """Call an endpoint that nio has no method for, through its own transport."""
    path, headers = f"/_matrix/client/v3{path}", {"Authorization": f"Bearer {client.access_token}"}
    challenge = await (await client.send("POST", path, json.dumps(body), headers)).json()
    body["auth"] = password_auth(order, challenge["session"])
    (await client.send("POST", path, json.dumps(body), headers)).raise_for_status()


async def obey(client: nio.AsyncClient, order: Json) -> Json:
    match order["do"]:
        case "register":
            expect(nio.RegisterResponse, await client.register(order["user"], order["password"]))
        case "login":
            expect(nio.LoginResponse, await client.login(order["password"]))
        case "send":
            room = expect(nio.RoomCreateResponse, await client.room_create()).room_id
            content = {"msgtype": "m.text", "body": order["text"]}
            sent = await client.room_send(room, "m.room.message", content)
            return {"room": room, "event": expect(nio.RoomSendResponse, sent).event_id}
        case "password":
            await confirmed(client, order, "/account/password", {"new_password": order["text"]})
        case "delete":
            devices = [order["text"]]
            challenge = expect(nio.DeleteDevicesAuthResponse, await client.delete_devices(devices))
            auth = password_auth(order, challenge.session)
            expect(nio.DeleteDevicesResponse, await client.delete_devices(devices, auth))
        case "logout":
            expect(nio.LogoutResponse, await client.logout(all_devices=True))
        case "deactivate":
            await confirmed(client, order, "/account/deactivate", {})
    return {
        "user_id": client.user_id,
        "device_id": client.device_id,
        "access_token": client.access_token,
    }


async def main() -> None:
    for line in sys.stdin:
        order = json.loads(line)
        client = nio.AsyncClient(order["homeserver"], order["user"])
        if (session := order["session"])["access_token"]:
            client.restore_login(session["user_id"], session["device_id"], session["access_token"])
        print(json.dumps(await obey(client, order)), flush=True)
        await client.close()


asyncio.run(main())
