"""A real S3 server, in a network namespace that has only loopback.

Run as a script in there, this starts the server and relays to it from a socket that was opened
outside. The relay logs each request, and the size of each answer.
"""

import asyncio
import json
import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import suppress

KEY = "made-up"
S3_PORT = 8333


class Seaweed:
    def __init__(self, weed, unshare, folder):
        self._weed, self._unshare, self._folder = weed, unshare, folder
        self.port = 0
        keys = [{"accessKey": KEY, "secretKey": KEY}]
        identity = {"name": "lab", "credentials": keys, "actions": ["Admin", "Read", "Write"]}
        (folder / "s3.json").write_text(json.dumps({"identities": [identity]}))

    def start(self):
        # Its parts also talk through sockets in /tmp that are named by their ports, so two test
        # runs on one machine need different ones.
        first = 10_000 + 4 * (os.getpid() % 2_000)
        server = f"""{self._weed} server -dir=. -ip=127.0.0.1 -ip.bind=127.0.0.1 -volume.max=60
            -master.telemetry=false -master.volumeSizeLimitMB=64 -master.electionTimeout=400ms
            -master.heartbeatInterval=50ms -filer.localSocket=filer.sock -s3.localSocket=s3.sock
            -master.port={first} -volume.port={first + 1} -filer.port={first + 2}
            -s3.port.grpc={first + 3} -s3 -s3.port={S3_PORT}
            -s3.port.iceberg=0 -s3.config=s3.json"""
        with (
            socket.create_server(("127.0.0.1", self.port)) as door,
            open(self._folder / "server.log", "a") as log,
            open(self._folder / "traffic.log", "a") as traffic,
        ):
            self.port = door.getsockname()[1]
            relay = [sys.executable, "-P", __file__, str(door.fileno()), *server.split()]
            self._process = subprocess.Popen(
                [*self._unshare, "--net", *relay],
                pass_fds=[door.fileno()],
                cwd=self._folder,
                stdout=traffic,
                stderr=log,
                start_new_session=True,
            )

    def kill(self):
        os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()

    def take_traffic(self):
        """The requests, and the bytes that were downloaded, since the last call."""
        path = self._folder / "traffic.log"
        lines = path.read_text().splitlines()
        os.truncate(path, 0)
        sizes = [int(line) for line in lines if line.isdecimal()]
        return [line for line in lines if not line.isdecimal()], sum(sizes)


async def _relay(door):
    def request(block):
        return (found := re.match(rb"[A-Z]+ /\S*", block)) and found[0].decode()

    async def pump(reader, writer, describe):
        with suppress(OSError):
            while block := await reader.read(2**16):
                if line := describe(block):
                    print(line, flush=True)
                writer.write(block)
                await writer.drain()
        writer.close()

    async def serve(reader, writer):
        try:
            answers, server = await asyncio.open_connection("127.0.0.1", S3_PORT)
        except OSError:
            return writer.close()
        await asyncio.gather(pump(reader, server, request), pump(answers, writer, len))

    await (await asyncio.start_server(serve, sock=socket.socket(fileno=door))).serve_forever()


if __name__ == "__main__":
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    subprocess.Popen(sys.argv[2:], stdout=sys.stderr)
    asyncio.run(_relay(int(sys.argv[1])))
