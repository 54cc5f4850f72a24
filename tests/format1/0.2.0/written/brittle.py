from esc_onboard import ExtremumSeeker


class Brittle(ExtremumSeeker):
    has_begun = was_interrupted = False

    def update(self, cost, dt_s):
        if self.was_interrupted:
            raise RuntimeError("the power went missing")
        self.has_begun = True
        return super().update(cost, dt_s)

    def hold(self, dt_s):
        self.was_interrupted = self.has_begun
        return super().hold(dt_s)
