"""The tables of infrared inspections."""

from pv_pipeline.schema import Table, boolean, day, integer, number, text
from pv_pipeline.state_detection.infrared.classes import CLASSES

_DATE = day("inspection_date", "The day that names the inspection's folder.")
_FILE = text("file", "The image, within its inspection's folder.")
_CLASS = text("defect_class", "The kind of anomaly.", CLASSES)
_HOT_AREA = number("hot_area_pct", "Share of the module that is hot against healthy neighbours.")
_DELTA_T = number("delta_t_k", "Rise of the hottest part over healthy neighbours, as measured.")
_DELTA_T_1000 = number("delta_t_1000_k", "That rise at 1000 W/m²; NULL without irradiance.")
_SEVERITY = text(
    "severity",
    "Urgency by temperature rise; NULL without degrees.",
    ("monitor", "repair", "safety"),
)
_PICTURE = text("annotated_image", "The marked picture, within the plant's infrared folder.")

IR_INSPECTIONS = Table(
    "ir_inspections",
    "One row per infrared inspection.",
    (
        _DATE,
        integer("images", "Images in the folder."),
        integer("images_usable", "Those with status ok."),
        integer("modules_judged", "Views of whole modules; one module may be in several images."),
        number("affected_pct", "Share of those views with the verdict watch or faulty."),
        number("faulty_pct", "Share of those views with the verdict faulty."),
        integer("findings", "Physical defects present."),
        number("irradiance_wm2", "Median irradiance while the images were taken."),
        boolean("low_irradiance", "Whether any image was taken under 600 W/m²."),
        text("geojson", "The findings as a map layer, within the plant's infrared folder."),
    ),
    key=("inspection_date",),
)

IR_IMAGES = Table(
    "ir_images",
    "One row per image of an infrared inspection.",
    (
        _DATE,
        _FILE,
        text("status", "What became of it.", ("ok", "not_thermal", "unusable", "failed")),
        text("reason", "Why it was not judged, or what to keep in mind."),
        text(
            "scale",
            "What its pixels measure.",
            ("celsius", "counts", "grey", "false_colour"),
        ),
        integer("modules_found", "Whole modules in the image."),
        number("latitude", "Of the camera, degrees north."),
        number("longitude", "Of the camera, degrees east."),
        number("altitude_m", "Height of the camera above its take-off point."),
        number("min_temp_c", "Coldest pixel; NULL without degrees."),
        number("max_temp_c", "Hottest pixel; NULL without degrees."),
        number("irradiance_wm2", "From the telemetry, when the image was taken."),
        _PICTURE,
    ),
    key=("inspection_date", "file"),
)

IR_MODULES = Table(
    "ir_modules",
    "One row per module in an infrared image.",
    (
        _DATE,
        _FILE,
        integer("module_number", "Counts the modules of the image from 1."),
        integer("x_px", "Left edge of the upright box around the module."),
        integer("y_px", "Top edge of that box."),
        integer("width_px", "Width of that box."),
        integer("height_px", "Height of that box."),
        _HOT_AREA,
        number("cold_area_pct", "Share in the cold mask: frame, shade or thick dirt."),
        _DELTA_T,
        _DELTA_T_1000,
        number("anomaly_probability", "The classifier's probability of any anomaly."),
        _CLASS,
        text("verdict", "NULL when not judged.", ("healthy", "watch", "faulty")),
        _SEVERITY,
        text("reason", "What the verdict rests on, or why there is none."),
        text("finding_id", "The defect in ir_findings that this is a view of."),
    ),
    key=("inspection_date", "file", "module_number"),
)

IR_FINDINGS = Table(
    "ir_findings",
    "One row per physical defect in an infrared inspection.",
    (
        text("finding_id", "The same across inspections."),
        _DATE,
        _CLASS,
        text("verdict", "Healthy only for a defect that is gone.", ("healthy", "watch", "faulty")),
        _SEVERITY,
        _HOT_AREA,
        _DELTA_T,
        _DELTA_T_1000,
        number("latitude", "Degrees north."),
        number("longitude", "Degrees east."),
        text("position_source", "Whose position that is.", ("module", "camera")),
        integer("sightings", "Images that show the defect; 0 when it is gone."),
        text("history", "Against earlier inspections.", ("new", "confirmed", "worse", "gone")),
        text("remedy", "What the crew should do."),
        text("file", "The image that shows it best, within its inspection's folder."),
        _PICTURE,
    ),
    key=("finding_id", "inspection_date"),
)

TABLES = (IR_INSPECTIONS, IR_IMAGES, IR_MODULES, IR_FINDINGS)
