"""The twelve classes of module, and what a crew does about each."""

HEALTHY_CLASS = "no_anomaly"
REMEDIES = {
    "cell": "Look for dirt or damage on the hot cell; replace the module if it is clean.",
    "cell_multi": "Look for dirt or broken glass; trace the I-V curve and replace if it is weak.",
    "cracking": "Check the glass and the insulation, and replace the module.",
    "diode": "Test the bypass diodes and the junction box; replace the diode or the module.",
    "diode_multi": "Test the bypass diodes, also for surge damage; replace them or the module.",
    "hot_spot": "Clean the spot; replace the module if it stays hot.",
    "hot_spot_multi": "Clean the module and check its insulation; replace it if it stays hot.",
    "offline_module": "Check the connectors, the cable and the string's fuse, and reconnect.",
    "shadowing": "Find what casts the shadow, and move it or the module.",
    "soiling": "Clean the module; replace it if the spot stays hot.",
    "vegetation": "Cut back the plants that shade the module.",
}
# The order of the network's outputs.
CLASSES = (HEALTHY_CLASS, *REMEDIES)
