"""Plants to draw, as lists of processes: written out, built like a cold box, or wired at random."""

import random
from itertools import count


def process(unit, kind, *paths, **more):
    return {"unit": unit, "kind": kind, "paths": [path.split(">") for path in paths], **more}


def written(text):
    """A unit on each line: its name, its kind and its paths. A bar ends the hot passes."""
    found = []
    for line in text.strip().splitlines():
        words = line.split()
        more = {"hot": words.index("|") - 2} if "|" in words else {}
        found.append(process(*(word for word in words if word != "|"), **more))
    return found


class _ColdBox:
    """Grows from the warm end down. Each return is known by the stream that must come up next."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.processes, self.fluids = [], {}
        self.numbers = count()
        self.turbines, self.compressors = [], []
        self.exchangers = 0

    def stream(self, fluid="helium"):
        name = self.random.choice(["s", "s", "line ", "cooled_supply_"]) + str(next(self.numbers))
        self.fluids[name] = fluid
        return name

    def add(self, kind, *paths, **more):
        name = f"{kind}{next(self.numbers)}"
        self.processes.append({"unit": name, "kind": kind, "paths": list(paths), **more})
        {"expander": self.turbines, "compressor": self.compressors}.get(kind, []).append(name)
        self.exchangers += kind == "exchanger"

    def through(self, stream, *kinds):
        for kind in kinds:
            self.add(kind, [stream, stream := self.stream(self.fluids[stream])])
        return stream

    def split(self, stream):
        outlets = [self.stream(self.fluids[stream]) for _ in range(2)]
        self.add("splitter", *([stream, outlet] for outlet in outlets))
        return outlets

    def mix(self, outlet, *inlets):
        self.add("mixer", *([inlet, outlet] for inlet in inlets))
        return outlet

    def maybe(self, chance):
        return self.random.random() < chance

    def exchange(self, down, up):
        """Pass the named streams of ``down`` and ``up`` through an exchanger."""
        hot = [[self.down[key], self.stream(self.fluids[self.down[key]])] for key in down]
        cold = [[self.stream(self.fluids[self.up[key]]), self.up[key]] for key in up]
        self.down |= {key: path[1] for key, path in zip(down, hot, strict=True)}
        self.up |= {key: path[0] for key, path in zip(up, cold, strict=True)}
        self.add("exchanger", *hot, *cold, hot=len(hot))

    def warm_end(self):
        self.up = {key: self.stream() for key in ["low", "medium"][: self.random.randint(1, 2)]}
        if self.maybe(0.25):
            supply = self.stream()
        else:
            supply = self.stream() if self.maybe(0.4) else None
            for stream in self.up.values():
                supply = self.mix(self.stream(), stream, supply) if supply else stream
                for _ in range(self.random.randint(1, 2)):
                    supply = self.through(supply, "compressor", *["cooler"] * self.maybe(0.5))
        self.down = {"high": supply}
        if self.maybe(0.35):
            self.down["feed"] = self.stream("hydrogen")
        if self.maybe(0.5):
            self.up["nitrogen"] = self.stream("nitrogen")

    def between_exchangers(self, most_turbines):
        if "nitrogen" in self.up and self.maybe(0.6):
            if self.maybe(0.5):
                self.exchange(list(self.down), ["nitrogen"])
            del self.up["nitrogen"]
        if "feed" in self.down and self.maybe(0.4):
            self.down["feed"] = self.through(self.down["feed"], "converter")
        for key in [key for key in self.down if key.startswith("branch")]:
            if self.maybe(0.3) and len(self.turbines) < most_turbines:
                self.down[key] = self.through(self.down[key], "expander")
            elif self.maybe(0.7):
                self.rejoin(key)
        if len(self.turbines) < most_turbines and self.maybe(0.6):
            self.down["high"], branch = self.split(self.down["high"])
            shield = ["load"] * self.maybe(0.3)
            self.down[f"branch {branch}"] = self.through(branch, *shield, "expander")
        if self.maybe(0.1):
            self.add("load", [colder := self.stream(), self.up["low"]])
            self.up["low"] = colder

    def rejoin(self, branch):
        key = self.random.choice([key for key in self.up if key != "nitrogen"])
        self.mix(self.up[key], colder := self.stream(), self.down.pop(branch))
        self.up[key] = colder

    def cold_end(self):
        for key in [key for key in self.down if key.startswith("branch")]:
            self.rejoin(key)
        if "medium" in self.up:
            self.down["high"], branch = self.split(self.down["high"])
            self.add("valve", [branch, self.up["medium"]])
        wet = self.through(self.down["high"], "valve")
        if self.maybe(0.3):
            self.add("load", [wet, self.up["low"]])
        else:
            liquid = [[wet, self.stream()]] * self.maybe(0.6)
            self.add("separator", [wet, self.up["low"]], *liquid, vapour=self.up["low"])
        for turbine, compressor in zip(self.turbines, self.compressors[1:], strict=False):
            self.add("shaft", turbines=[turbine], compressors=[compressor])


def cold_box(seed, exchangers=None):
    """The processes and fluids of a plant of up to twelve exchangers and six turbines."""
    box = _ColdBox(seed)
    exchangers = exchangers or box.random.randint(2, 12)
    box.warm_end()
    while box.exchangers < exchangers:
        down = [key for key in box.down if box.maybe(0.3 if "branch" in key else 0.95)]
        box.exchange(down or ["high"], [key for key in box.up if box.maybe(0.9)] or ["low"])
        if box.exchangers < exchangers - 1:
            box.between_exchangers(most_turbines=6)
    box.cold_end()
    box.random.shuffle(box.processes)
    return box.processes, box.fluids


def miswired(seed):
    """Units of every kind with their streams drawn by lot: loops, free ends and double uses."""
    lots = random.Random(seed)
    kinds = ["exchanger"] * 3 + ["expander", "valve", "load", "compressor", "cooler", "converter"]
    kinds += ["mixer", "splitter", "separator", "seal", "unheard of"]
    numbers, outlets, processes = count(), [], []
    for number in range(lots.randint(1, 14)):
        kind = lots.choice(kinds)
        several = kind in ("exchanger", "mixer", "splitter", "separator", "seal", "unheard of")
        ways = lots.randint(0, 4) if several else 1
        names = [f"s{next(numbers)}" for _ in range(1 if kind == "mixer" else ways)]
        outlets += names
        paths = [[None, names[n % len(names)]] for n in range(ways)]
        processes.append(process(f"u{number}", kind, hot=lots.randint(0, ways)) | {"paths": paths})
    outlets += [f"feed{n}" for n in range(3)] + lots.sample(outlets, min(len(outlets), 2))
    lots.shuffle(outlets)
    for unit in processes:
        shared = unit["kind"] in ("splitter", "separator", "seal")
        for number, path in enumerate(unit["paths"]):
            fresh = outlets.pop() if outlets and not (shared and number) else None
            path[0] = fresh or (unit["paths"][0][0] if shared else None)
    return processes
