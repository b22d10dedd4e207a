from support.routes import PAGE, each

PET = "/studies/{study_key}/pet"
ROUTES = {
    f"GET {PET}": ("viewer", PAGE),
    **each("viewer", f"GET {PET}", "/manifest /{series_key}/grid /{series_key}/slices"),
    **each("viewer", f"POST {PET}/{{series_key}}", "/suv /factors /regions /curves"),
    **each("clinician", f"POST {PET}/{{series_key}}", "/report"),
}
