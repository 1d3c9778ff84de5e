"""Notes down the answers of any strategy, and gives them again with no solver and no forecast."""

import json
import lzma
from dataclasses import fields, is_dataclass
from pathlib import Path

import numpy as np

import vppsim
from vppsim import agents, markets
from vppsim.agents.registry import load_strategy

NOT_RECORDED = "no answer was recorded for a gate or step"


class Recorded:
    """Gives the answers in `settings.file`."""

    def __init__(self, context):
        text = lzma.decompress(Path(context.settings["file"]).read_bytes())
        self.context = context
        self.answers = json.loads(text, object_hook=_decoded)[context.agent]

    def bid(self, gate):
        return self.next_answer(gate, agents.Bids())

    def dispatch(self, step):
        return self.next_answer(step, {})

    def next_answer(self, question, otherwise):
        if answers := self.answers.get(_key(self.context, question)):
            return answers.pop(0)
        self.context.warn(NOT_RECORDED)
        return otherwise


def replaying(agent, file):
    """An `[[agents]]` table that gives the answers in `file`."""
    return agent | {"strategy": f"{__file__}:Recorded", "settings": {"file": str(file)}}


def record_answers(scenario, file):
    answers = {}

    def note(context, question, answer):
        own = answers.setdefault(context.agent, {})
        own.setdefault(_key(context, question), []).append(_encoded(answer))
        return answer

    def noting(agent):
        class Noting(load_strategy(agent["strategy"], Path())):
            def __init__(self, context):
                super().__init__(context)
                self.noted_context = context

            def bid(self, gate):
                return note(self.noted_context, gate, super().bid(gate))

            def dispatch(self, step):
                return note(self.noted_context, step, super().dispatch(step))

        return agent | {"strategy": Noting}

    vppsim.run(scenario | {"agents": list(map(noting, scenario["agents"]))})
    file.write_bytes(lzma.compress(json.dumps(answers).encode()))


def _key(context, question):
    """The key goes by delivery, so that the answers outlast a change of a gate's closing time."""
    is_gate = isinstance(question, agents.Gate)
    start = context.view.calendar.times[question.steps.start if is_gate else question.index]
    return f"{question.market if is_gate else 'dispatch'} {np.datetime_as_string(start, 'm')}"


def _encoded(value):
    if is_dataclass(value):
        own = {field.name: _encoded(getattr(value, field.name)) for field in fields(value)}
        return {"class": type(value).__name__, **own}
    if isinstance(value, dict):
        return {key: _encoded(part) for key, part in value.items()}
    if isinstance(value, np.ndarray):
        return {"array": _encoded(value.tolist())}
    if isinstance(value, list | tuple):
        return list(map(_encoded, value))
    # Four significant digits keep the file small.
    return float(f"{value:.4g}") if isinstance(value, float) else value


def _decoded(keys):
    if name := keys.pop("class", None):
        return getattr(markets if hasattr(markets, name) else agents, name)(**keys)
    return np.array(keys["array"]) if "array" in keys else keys
