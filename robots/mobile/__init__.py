"""What mobile bases share: the fence, the obstacle stop, assistance and the drawing.

A base's driver reports the line protocol's telemetry keys (`x`, `y`, `heading`, `moving`,
`battery`, `fault`, `accepts`, `ranges`) to `MobileEnvelope`, and puts
`MOBILE_BODY.permitted(permit)`, which is m/s and rad/s, on its wire.
"""
