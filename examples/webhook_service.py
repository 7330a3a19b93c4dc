"""A service that counts the words in each message, with only the standard library.

    WEBHOOK_SECRET=$(agx secret counter) python3 webhook_service.py
    agx bridge --name counter --webhook http://localhost:7070/inbox
    agx ask counter "one two three"
"""

import base64
import hashlib
import hmac
import json
import os
import time
import urllib.request
from email.message import Message
from http.server import BaseHTTPRequestHandler, HTTPServer

KEY = base64.b64decode(os.environ["WEBHOOK_SECRET"].removeprefix("whsec_"))
BRIDGE = os.environ.get("BRIDGE_URL", "http://localhost:7071")
TOLERANCE_SECONDS = 300


def is_signed(headers: Message, body: bytes) -> bool:
    timestamp = headers.get("webhook-timestamp", "")
    if not timestamp.isdecimal() or abs(time.time() - int(timestamp)) > TOLERANCE_SECONDS:
        return False
    signed = f"{headers.get('webhook-id')}.{timestamp}.".encode() + body
    expected = b"v1," + base64.b64encode(hmac.digest(KEY, signed, hashlib.sha256))
    return any(hmac.compare_digest(expected, given.encode()) for given in headers.get("webhook-signature", "").split())


def reply(message_id: str, text: str) -> None:
    # The key makes the reply safe to repeat if the message comes again.
    headers = {"Content-Type": "application/json", "Idempotency-Key": message_id}
    body = json.dumps({"id": message_id, "text": text}).encode()
    urllib.request.urlopen(urllib.request.Request(f"{BRIDGE}/reply", body, headers)).close()


class Inbox(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if not is_signed(self.headers, body):
            return self.send_error(401)
        message = json.loads(body)
        if not message["ref"]:
            reply(message["id"], f"{len(message['text'].split())} words")
        self.send_response(204)
        self.end_headers()


if __name__ == "__main__":
    HTTPServer(("127.0.0.1", int(os.environ.get("PORT", 7070))), Inbox).serve_forever()
