"""A session with the needs board, on virtual time."""

from rig import Rig

from neurohelm.protocols.messages import Mark, Notice


class Ward(Rig):
    def __init__(self, *overrides, preset="selector", **options):
        super().__init__(preset, "demo.script=[]", *overrides, **options)
        self.watch()

    def watch(self):
        self.marks, self.notices = self.collect(Mark), self.collect(Notice)

    @property
    def view(self):
        return self.live.context.panels["board"]()

    @property
    def log(self):
        return [notice.text for notice in self.notices if notice.source == "board"]

    async def choose(self, item):
        """By hand, through the gate."""
        await self.armed()
        await self.order("drive", item)
        await self.until(lambda: self.view["choice"] is not None)

    async def settled(self):
        await self.until(lambda: self.view["choice"] is None)

    async def ask(self, op):
        await self.live.handler.answer({"op": op})
