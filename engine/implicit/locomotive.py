"""The large preset. It faces +x."""

from collections.abc import Callable

from ..graph.graph import Source
from .builder import Amount, SolidBuilder

_GAUGE = 0.42


class _LocomotiveBuilder:
    def __init__(self, tree: SolidBuilder) -> None:
        self.tree = tree
        self.paint, self.iron = tree.colour("paint", "#1b6b4a"), tree.colour("iron", "#2f3338")
        self.brass, self.red = tree.colour("brass", "#e0b040"), tree.colour("wheels", "#c1352b")
        self.deck = tree.number("deck_height", 0.62, 0.45, 0.9)
        self.boiler_radius, self.boiler_length = self.size("boiler_radius", 0.33), self.size("boiler_length", 1.6)

    def size(self, name: str, value: float) -> Source:
        return self.tree.number(name, value, round(value / 2, 3), round(2 * value, 3))

    def place(self, name: str, value: float) -> Source:
        return self.tree.number(name, value, round(value - 0.5, 3), round(value + 0.5, 3))

    def both_sides(self, solid: Source) -> Source:
        return self.tree.add("solid_mirror", solid=solid, axis="y")

    def rod(self, radius: Amount, length: Amount, colour: Source, rounding: float = 0.01) -> Source:
        """From the origin along +x."""
        upright = self.tree.standing("cylinder", length, radius=radius, rounding=rounding, colour=colour)
        return self.tree.turned(upright, y=90)

    def wheel(self, name: str, x: float, radius: float, spokes: int) -> Source:
        tree, reach = self.tree, self.size(f"{name}_radius", radius)
        tyre = tree.add("cylinder", radius=reach, height=0.08, rounding=0.015, colour=self.iron)
        rim = tree.cut(tyre, tree.add("cylinder", radius=tree.minus(reach, 0.055), height=0.2, colour=self.red))
        spoke = self.rod(0.024, tree.minus(reach, 0.06), self.red)
        star = tree.add("radial_repeat", solid=spoke, count=spokes, radius=0.03)
        hub = tree.add("cylinder", radius=0.065, height=0.12, rounding=0.025, colour=self.brass)
        upright = tree.turned(tree.union(rim, star, hub), x=90)
        return tree.moved(upright, self.place(f"{name}_x", x), _GAUGE, reach)

    def boiler(self) -> Source:
        tree, radius, length = self.tree, self.boiler_radius, self.boiler_length
        door = tree.add(
            "ellipsoid", radius_x=self.size("nose", 0.14), radius_y=radius, radius_z=radius, colour=self.iron
        )
        lamp = tree.add("sphere", radius=self.size("lamp_radius", 0.07), colour=self.brass)
        front = tree.moved(tree.union(door, tree.moved(lamp, x=0.1, z=self.place("lamp_z", 0.24))), x=length)
        hoop = tree.turned(tree.add("torus", radius=radius, tube_radius=0.022, colour=self.brass), y=90)
        hoops = tree.add("linear_repeat", solid=tree.moved(hoop, x=0.15), count=4, x=self.size("hoop_spacing", 0.42))
        flue = self.size("funnel_height", 0.5)
        mouth = self.size("funnel_mouth", 0.17)
        funnel = tree.standing("cone", flue, radius=self.size("funnel_base", 0.09), top_radius=mouth, colour=self.iron)
        lip = tree.moved(tree.add("torus", radius=mouth, tube_radius=0.03, colour=self.brass), z=flue)
        bore = tree.add("cylinder", radius=tree.minus(mouth, 0.05), height=0.2, colour=self.iron)
        funnel = tree.cut(tree.union(funnel, lip), tree.moved(bore, z=flue))
        fittings = [tree.moved(funnel, x=self.place("funnel_x", 1.3), z=-0.04)]
        for name, x, size, tall in (("dome", 0.78, 0.14, 0.2), ("sandbox", 0.36, 0.09, 0.14)):
            bulb = tree.add(
                "capsule",
                radius=self.size(f"{name}_radius", size),
                length=self.size(f"{name}_height", tall),
                colour=self.brass,
            )
            fittings.append(tree.moved(bulb, x=self.place(f"{name}_x", x)))
        barrel = tree.union(
            self.rod(radius, length, self.paint, 0.02),
            tree.moved(tree.union(*fittings), z=radius),
            join="smooth",
            radius=tree.number("blend", 0.06, 0, 0.2),
        )
        rail = self.rod(0.022, self.size("rail_length", 1.3), self.brass)
        rails = self.both_sides(tree.moved(rail, y=tree.times(radius, 0.92), z=tree.times(radius, 0.45)))
        return tree.moved(tree.union(barrel, front, hoops, rails), x=-0.3, z=tree.minus(radius, 0.02))

    def cab(self) -> Source:
        tree = self.tree
        length, width, height = self.size("cab_length", 0.8), self.size("cab_width", 0.92), self.size("cab_height", 1.0)
        walls = tree.standing("box", height, width=length, depth=width, rounding=0.02, colour=self.paint)
        window = tree.add(
            "box",
            width=self.size("window_width", 0.42),
            depth=3,
            height=self.size("window_height", 0.28),
            rounding=0.05,
            colour=self.brass,
        )
        porthole = tree.turned(
            tree.add("cylinder", radius=self.size("port_radius", 0.09), height=3, colour=self.brass), y=90
        )
        portholes = self.both_sides(tree.moved(porthole, y=self.size("port_y", 0.26), z=0.08))
        openings = tree.moved(tree.union(window, portholes), z=self.place("window_z", 0.68))
        hollow = tree.cut(tree.add("shell", solid=walls, thickness=0.06), openings)
        eaves = self.size("eaves", 0.16)
        slab = tree.add(
            "box",
            width=0.08,
            depth=tree.plus(length, eaves),
            height=tree.plus(width, eaves),
            rounding=0.03,
            colour=self.iron,
        )
        arched = tree.add("bend", solid=slab, angle=tree.angle("roof_arch", 32, 0, 70))
        roof = tree.moved(tree.turned(arched, y=90, z=90), z=tree.plus(height, 0.04))
        return tree.moved(tree.union(hollow, roof), x=tree.minus(-0.28, tree.times(length, 0.5)))

    def chassis(self) -> Source:
        tree, length = self.tree, self.size("deck_length", 2.7)
        deck = tree.add(
            "box", width=length, depth=self.size("deck_width", 0.72), height=0.12, rounding=0.02, colour=self.iron
        )
        beam = tree.add(
            "box", width=0.09, depth=self.size("beam_width", 1.0), height=0.2, rounding=0.02, colour=self.red
        )
        reach = self.size("buffer_length", 0.18)
        pad = tree.moved(self.rod(self.size("buffer_radius", 0.08), 0.05, self.brass, 0.02), x=reach)
        buffers = self.both_sides(
            tree.moved(tree.union(self.rod(0.04, reach, self.iron), pad), y=self.size("buffer_y", 0.34))
        )
        ends = tree.add("solid_mirror", solid=tree.moved(tree.union(beam, buffers), x=tree.times(length, 0.5)))
        piston = self.rod(self.size("piston_radius", 0.11), self.size("piston_length", 0.36), self.paint, 0.03)
        pistons = self.both_sides(tree.moved(piston, self.place("piston_x", 0.62), 0.38, -0.1))
        frame = tree.add("box", width=tree.minus(length, 0.3), depth=2 * _GAUGE - 0.1, height=0.36, colour=self.iron)
        return tree.moved(tree.union(deck, ends, pistons, tree.moved(frame, z=-0.2)), x=0.12, z=-0.05)

    def tender(self) -> Source:
        tree, length, height = self.tree, self.size("tender_length", 1.2), self.size("tender_height", 0.5)
        width = self.size("tender_width", 0.8)
        tub = tree.standing("box", height, width=length, depth=width, rounding=0.04, colour=self.paint)
        tub = tree.add("taper", solid=tub, amount=tree.number("tender_flare", -0.25, -0.8, 0.3))
        lid = tree.moved(tree.turned(tree.add("half_space", colour=self.brass), x=180), z=tree.minus(height, 0.08))
        tub = tree.cut(tree.add("shell", solid=tub, thickness=0.07), lid)
        heap = tree.add(
            "ellipsoid",
            radius_x=tree.times(length, 0.43),
            radius_y=tree.times(width, 0.4),
            radius_z=self.size("coal_height", 0.3),
            colour=self.iron,
        )
        coal = tree.moved(tree.add("displace", solid=heap, strength=0.05, size=0.11), z=tree.times(height, 0.72))
        bed = tree.add("box", width=tree.plus(length, 0.1), depth=2 * _GAUGE - 0.1, height=0.3, colour=self.iron)
        bar = tree.moved(self.rod(0.04, 1.5, self.iron), z=-0.05)
        body = tree.moved(tree.union(tub, coal, tree.moved(bed, z=-0.14), bar), z=0.5)
        wheels = self.both_sides(tree.add("solid_mirror", solid=self.wheel("tender_wheel", 0.34, 0.22, 6)))
        return tree.moved(tree.union(body, wheels), x=self.place("tender_x", -2.15))


def locomotive(tree: SolidBuilder) -> Source:
    """A toy steam engine and its tender: a large tree with many free parameters."""
    works = _LocomotiveBuilder(tree)
    parts: tuple[Callable[[], Source], ...] = works.boiler, works.cab, works.chassis
    wheels = (("rear_wheel", -0.72, 0.36, 8), ("middle_wheel", 0.1, 0.36, 8), ("front_wheel", 1.0, 0.18, 5))
    running_gear = works.both_sides(tree.union(*(works.wheel(*wheel) for wheel in wheels)))
    return tree.union(tree.moved(tree.union(*(part() for part in parts)), z=works.deck), running_gear, works.tender())
