#!/usr/bin/env python3
"""Feeds mutated text to the pattern parser, the stored form, the translator and the DDL parser.

Any error is a fine answer, except an internal one. A crash or a hang fails too. The seeds are the
lines of the .txt files here. It connects as psql does, and replaces the database gpml_fuzz.
"""
import argparse
import collections
import json
import pathlib
import random
import re
import subprocess
import sys
import time
from typing import Iterator

HERE = pathlib.Path(__file__).resolve().parent
DATABASE = "gpml_fuzz"
BATCH = 5000
BATCH_SECONDS = 300
SHARES = {"pattern": 60, "stored": 10, "translate": 15, "ddl": 15}
TOKEN = re.compile(r"\s*(?:\$?\w+|\S)")
ODDITIES = [
    "'", '"', '""', "$$", "$0", "$99999999999", "/*", "*/", "--", "\n", "\\", ";", "é", "\U0001f600",
    " 0", " -1", " 2147483648", " 99999999999999999999", " 1.5", " NULL", " *", " U&", " E'", "|+|",
    " " + "x" * 70, "(" * 120, "!" * 120, " DEFAULT", " OVER ()", " VARIADIC", " =>", " DISTINCT",
    "{", "}", " EXISTS {" * 40, " NEXT", " OPTIONAL", " count(*)", " random()",
]

Input = tuple[str, str]  # the target, and the text


class Failure(Exception):
    """The server crashed, hung, or refused the script."""


def psql(script: str, database: str = DATABASE) -> str:
    command = ["psql", "-XAtq", "-v", "ON_ERROR_STOP=1", "-d", database]
    settings = "SET client_encoding = 'UTF8'; SET client_min_messages = error;\n"
    try:
        done = subprocess.run(command, input=settings + script, capture_output=True,
                              encoding="utf-8", timeout=2 * BATCH_SECONDS, check=False)
    except subprocess.TimeoutExpired as error:
        raise Failure("the server ignored statement_timeout") from error
    if done.returncode != 0:
        raise Failure(done.stderr.strip())
    return done.stdout


def literal(value: object) -> str:
    return "'" + json.dumps(value).replace("'", "''") + "'"


def attempt(inputs: list[Input]) -> list[tuple[str, str]]:
    """The SQLSTATE and message that each input gets."""
    answer = psql(f"""
        SET statement_timeout = '{BATCH_SECONDS}s';
        SELECT json_agg(ARRAY[state, message] ORDER BY n)
        FROM json_array_elements({literal(inputs)}) WITH ORDINALITY AS i (input, n),
             attempt(input ->> 0, input ->> 1)""")
    return [(state, message) for state, message in json.loads(answer)]


def load_seeds() -> dict[str, list[str]]:
    seeds = {path.stem: path.read_text("utf-8").splitlines() for path in sorted(HERE.glob("*.txt"))}
    seeds["stored"] = json.loads(psql(
        f"SELECT json_agg(stored_form(p)) FROM json_array_elements_text({literal(seeds['pattern'])}) p"))
    inputs = [(target, text) for target, texts in seeds.items() for text in texts]
    for (_, text), (state, message) in zip(inputs, attempt(inputs)):
        if state != "00000":
            raise Failure(f"a seed is not valid: {message}\n{text}")
    return seeds


def mutate(rng: random.Random, tokens: list[str], donor: list[str]) -> None:
    at = rng.randrange(len(tokens) + 1)
    width = rng.choice((1, 1, 1, 2, 3, 6))
    start = rng.randrange(len(donor))
    choice = rng.randrange(10)
    if choice == 0:
        del tokens[at:at + width]
    elif choice == 1:
        tokens[at:at] = tokens[at:at + width] * rng.choice((1, 1, 2, 40))
    elif choice == 2:
        tokens[at:at] = donor[start:start + width]
    elif choice == 3:
        tokens[at:] = donor[start:]
    elif choice == 4:
        tokens[at:at + rng.randrange(2)] = [rng.choice(ODDITIES)]
    elif choice == 5:
        tokens[at:at + 1] = [token[:rng.randrange(len(token) + 1)] for token in tokens[at:at + 1]]
    else:
        # A word for a word of the same sort most often gets past the grammar.
        for old in tokens[at:at + 1]:
            alike = [new for new in (donor if choice < 8 else tokens) if sort(new) == sort(old)]
            tokens[at] = " " + rng.choice(alike) if alike else old


def sort(token: str) -> tuple[bool, bool, bool, bool]:
    return token.islower(), token.isupper(), token[-1:].isdigit(), len(token.strip()) == 1


def generate(rng: random.Random, seeds: dict[str, list[str]]) -> Iterator[Input]:
    split = {target: [TOKEN.findall(text) for text in texts] for target, texts in seeds.items()}
    while True:
        target = rng.choices(list(SHARES), list(SHARES.values()))[0]
        tokens = list(rng.choice(split[target]))
        for _ in range(rng.choice((1, 1, 1, 2, 3))):
            donors = split["pattern" if target == "translate" and rng.random() < 0.5 else target]
            mutate(rng, tokens, rng.choice(donors))
        yield target, "".join(tokens)


def fails(inputs: list[Input]) -> bool:
    for _ in range(60):
        if subprocess.run(["pg_isready", "-q"], check=False).returncode == 0:
            break
        time.sleep(1)
    try:
        attempt(inputs)
    except Failure:
        return True
    return False


def culprit(inputs: list[Input]) -> str:
    """Halves a batch that brought the server down."""
    while len(inputs) > 1:
        half = len(inputs) // 2
        inputs = inputs[:half] if fails(inputs[:half]) else inputs[half:]
    return repr(inputs[0]) if fails(inputs) else "no single input"


def fuzz(seed: int, count: int) -> int:
    stream = generate(random.Random(seed), load_seeds())
    tried: collections.Counter[str] = collections.Counter()
    accepted: collections.Counter[str] = collections.Counter()
    faults: dict[str, Input] = {}
    for done in range(0, count, BATCH):
        inputs = [next(stream) for _ in range(min(BATCH, count - done))]
        try:
            outcomes = attempt(inputs)
        except Failure as failure:
            raise Failure(f"{failure}\ncaused by {culprit(inputs)}") from failure
        for (target, text), (state, message) in zip(inputs, outcomes):
            tried[target] += 1
            accepted[target] += state == "00000"
            if state.startswith("XX"):
                faults.setdefault(message, (target, text))
    for message, (target, text) in faults.items():
        print(f"internal error: {message}\n  {target}: {text!r}")
    for target in SHARES:
        print(f"{target}: {tried[target]} inputs, {accepted[target]} accepted")
    return 1 if faults else 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--inputs", type=int, default=20000)
    options = parser.parse_args()
    try:
        psql(f"DROP DATABASE IF EXISTS {DATABASE};\n"
             f"CREATE DATABASE {DATABASE} TEMPLATE template0 ENCODING 'UTF8' LOCALE 'C';", "postgres")
        psql((HERE / "setup.sql").read_text("utf-8"))
        status = fuzz(options.seed, options.inputs)
        psql(f"DROP DATABASE {DATABASE};", "postgres")
    except Failure as failure:
        print(f"fuzz: {failure}", file=sys.stderr)
        return 1
    return status


if __name__ == "__main__":
    sys.exit(main())
