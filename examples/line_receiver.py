"""A robot for neurohelm's line protocol. Usage: python line_receiver.py [PORT]"""

import asyncio
import json
import sys


def drive(command: str, speed: float) -> None:
    """Put your motor code here."""
    print(command, speed, flush=True)


async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    lease_s = None  # standing still, it may wait for ever
    try:
        while True:
            try:
                line = await asyncio.wait_for(reader.readline(), lease_s)
            except TimeoutError:  # the lease ran out
                line = b'{"command": "halt"}'
            order = json.loads(line)
            if "lease_ms" in order:
                lease_s = order["lease_ms"] / 1000
                drive(order["command"], order["speed"])
            else:
                lease_s = None
                drive("halt", 0)
    except (OSError, ValueError):  # the connection ended, or the line was damaged
        pass
    finally:
        drive("halt", 0)
        writer.close()


async def main(port: int) -> None:
    server = await asyncio.start_server(serve, "127.0.0.1", port)
    print("listening on", server.sockets[0].getsockname()[1], flush=True)
    await server.serve_forever()


asyncio.run(main(int(sys.argv[1]) if sys.argv[1:] else 9000))
