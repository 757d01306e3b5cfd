"""What people ask of a run. Any thread or signal handler may write here; the run looks twenty times a second."""

from collections import deque


class Operator:
    def __init__(self) -> None:
        self.attendants: set[object] = set()  # whoever could answer a question now
        self.leaving = False  # the program is to end, with no further question
        self.missed_hold = False  # whether the last hold went unanswered
        self._break_asked = False
        self.answered_at = "cell"  # where the answer last taken was given
        self._aborts: deque[str] = deque(maxlen=10)
        self._answers: deque[tuple[str, str, str]] = deque(maxlen=10)

    def abort(self, reason: str) -> None:
        self._aborts.append(reason)

    def answer(self, prompt: str, choice: str, place: str = "cell") -> None:
        """Answer a prompt. `place` is where that was done, such as the console."""
        self._answers.append((prompt, choice, place))

    def ask_for_break(self) -> None:
        self._break_asked = True

    def take_break_request(self) -> bool:
        asked, self._break_asked = self._break_asked, False
        return asked

    def take_abort(self) -> str | None:
        return self._aborts.popleft() if self._aborts else None

    def take_answer(self, prompt: str) -> str | None:
        """Return the answer to this prompt, if one has come.

        Answers to other prompts are dropped, so that none waits for a question to come.
        """
        while self._answers:
            name, choice, place = self._answers.popleft()
            if name == prompt:
                self.answered_at = place
                return choice
        return None

    def clear(self) -> None:
        self._aborts.clear()
        self._break_asked = False
        self.forget_answers()

    def forget_answers(self) -> None:
        self._answers.clear()
