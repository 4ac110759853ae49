"""How states and formulas are written. A status always has a mark and a word, and never a colour alone."""

STATUSES = {
    "pass": ("ok", "PASS"),
    "ok": ("ok", "OK"),
    "warn": ("warn", "WARNING"),
    "fail": ("fail", "FAIL"),
    "not_evaluated": ("none", "NO VERDICT"),
    "running": ("ok", "Running"),
    "waiting": ("none", "Waiting for an injection"),
    "watching": ("ok", "Watching its folder"),
    "idle": ("none", "No device or folder is set"),
    "disconnected": ("fail", "Not connected"),
    "folder_lost": ("fail", "Its folder is gone"),
    "restarting": ("fail", "Restarting"),
}
MARKS = {"ok": "✓", "warn": "▲", "fail": "✕", "none": "○"}

FORMULAS = {
    "retention_min": "the interpolated apex",
    "k": "(tR − t0)/t0",
    "alpha": "k₂/k₁",
    "plates": "5.54 (tR/w½)²",
    "plates_tangent": "16 (tR/W)²",
    "plates_area": "2π (tR · height/area)²",
    "plates_foley_dorsey": "41.7 (tR/w₀.₁)²/(b/a + 1.25)",
    "plate_height_um": "L/N",
    "reduced_plate_height": "L/(N · dp)",
    "tailing": "(a + b)/2a at 5 % height",
    "asymmetry": "b/a at 10 % height",
    "resolution": "1.18 Δt/(w½₁ + w½₂)",
    "resolution_tangent": "2 Δt/(W₁ + W₂)",
    "peak_to_valley": "height/valley",
    "signal_to_noise": "2H/h",
    "k_corrected": "k, less the extra-column volume",
    "plates_corrected": "N, less the extra-column variance",
    "reduced_plate_height_corrected": "h, less the extra-column variance",
    "porosity": "F · t0/(π r² L)",
    "column_pressure_bar": "pressure − the system's share",
    "reduced_velocity": "L · dp/(t0 · D)",
    "flow_resistance": "Δp · dp² · t0/(η · L²)",
    "area_rsd_percent": "100 s/mean",
    "retention_rsd_percent": "100 s/mean",
}
