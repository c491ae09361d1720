"""The process of a temporary Prefect server. It says when it is ready, and ends when its input is closed."""

import argparse
import asyncio
import gc
import socket
import sys
import threading
from typing import Any


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--port", type=int)
    listening = socket.create_server(("127.0.0.1", parser.parse_args().port))
    gc.disable()  # searching the objects that are being loaded would take a quarter of the start
    import uvicorn
    from prefect.server.api.server import create_app

    class Server(uvicorn.Server):
        async def startup(self, sockets: Any = None) -> None:
            await super().startup(sockets)
            gc.freeze()
            gc.enable()
            print("ready" * self.started, flush=True)

    def stop_with_input() -> None:
        sys.stdin.read()
        server.should_exit = True

    server = Server(uvicorn.Config(create_app(ephemeral=True), log_level="error", lifespan="on"))
    threading.Thread(target=stop_with_input, daemon=True).start()
    asyncio.run(server.serve([listening]))


if __name__ == "__main__":
    main()
