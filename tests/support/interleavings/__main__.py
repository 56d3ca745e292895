import argparse
import time

from support.interleavings.explorer import Explorer

parser = argparse.ArgumentParser(description="Explore every interleaving of the supervisor and the gateway.")
parser.add_argument("depth", type=int, help="events after each starting state")
depth, explorer, started_s = parser.parse_args().depth, Explorer(), time.process_time()
states = explorer.explore(depth)
print(
    f"No promise was broken in {states:,} states, to depth {depth} ({time.process_time() - started_s:.0f} s)."
)
print(", ".join(f"{name} {count:,}" for name, count in explorer.reached.most_common()))
