"""What the audit trail says of each route. A test fails for a route that is not here."""

from dataclasses import dataclass

from filmroom.archive.audit import Action


@dataclass(frozen=True)
class Rule:
    action: Action
    words: str = ""
    # Of the form or the JSON body, to quote in the entry. Never a secret.
    fields: tuple[str, ...] = ()
    # Repeats within a few minutes make one entry, and the answer waits for no disk.
    often: bool = False
    # Only a refusal or a failure is the gate's to record.
    recorded_where_done: bool = False


_S, _P, _W = "/studies/{study_key}", "/patients/{patient_key}", "/dicom-web/studies/{study}"
_SERIES = _W + "/series/{series}"
_IMAGE = _SERIES + "/instances/{instance}"
_FRAMES = _IMAGE + "/frames/{frames}"

# A text is the reason why the route has no entry.
RULES: dict[str, Rule | str] = {}


def _add(rule: Rule | str, routes: str, start: str = "") -> None:
    """A method holds for the paths that follow it. A dot is `start` alone."""
    method = "GET"
    for word in routes.split():
        if word.isupper():
            method = word
        else:
            RULES[f"{method} {start}{word.removeprefix('.')}"] = rule


def _admin(words: str, routes: str, fields: str = "") -> None:
    _add(Rule(Action.ADMINISTER, words, tuple(fields.split())), routes)


def _change(words: str, routes: str, fields: str = "") -> None:
    _add(Rule(Action.CHANGE, words, tuple(fields.split())), routes)


_add(
    "it holds nothing of a patient and changes nothing",
    """/healthz /static/{path:path} /report.css /setup /sign-in /password /upload /capture
    /report-settings /devices /devices/{device_id} /connections /users /tokens /capture/stations
    /orders/import /api/server /api/openapi.json /api/peers /api/guided-measurements /api/me
    /api/report-templates /api/letterhead /api/letterhead/logo /api/devices /api/connections
    /api/users /api/tokens /api/stations /api/captures/positioning /status /metrics
    /api/status HEAD /healthz
    POST /devices/{device_id}/echo /api/devices/{device_id}/echo""",
)
_add("it shows only what its caller sent", "POST /api/captures/preview")
_add(
    "it follows work that has its entry",
    "/sendings/{sending_id} /api/sendings/{sending_id} /api/printings/{printing_id}",
)

_VIEW = Rule(Action.VIEW, often=True)
_add(
    _VIEW,
    """. /conformance /animal /pictures/{image_key} /reports/{report_key} /draft/shown /print /mount
    /reports/{report_key}/shown /viewer /viewer/manifest /viewer/{image_key}/stack
    /viewer/{image_key}/frames /viewer/{image_key}/tags /viewer/{image_key}/pdf /pet /pet/manifest
    /links /move /delete""",
    _S,
)
_add(_VIEW, f"{_S}/deidentify /api{_S}/deidentification")
_add(_VIEW, "/grid /slices POST /suv /factors /regions /curves", _S + "/pet/{series_key}")
_add(
    _VIEW,
    """. /conformance /animal /measurements /draft /draft/review /reports /mount /mount/layouts
    /mount/films/{image_key} /mount/films/{image_key}/window /mount/picture
    POST /measurements/preview /print/preview /mount/arrange""",
    "/api" + _S,
)
_add(_VIEW, f"{_P} {_P}/edit {_P}/merge {_P}/teeth /api{_P}/teeth /api{_P}/trends")
for _level in (_W, _SERIES, _IMAGE):
    _add(_VIEW, "/metadata /rendered /thumbnail", _level)
_add(_VIEW, f"{_FRAMES} {_FRAMES}/rendered {_FRAMES}/thumbnail {_IMAGE}/bulkdata/{{path:path}}")
_add(_VIEW, "/dicom-web /dicom-web/wado")
_add(Rule(Action.VIEW, "An order", often=True), "/orders/{order_id} /api/orders/{order_id}")
_add(
    Rule(Action.VIEW, "A printed film", often=True),
    "/films/{key} /films/{key}/picture /api/films/{key}",
)

for _words, _routes in {
    "Studies": "/ /api/studies /dicom-web/studies",
    "Series": f"/dicom-web/series {_W}/series",
    "Instances": f"/dicom-web/instances {_W}/instances {_SERIES}/instances",
    "Patients": "/api/captures/patients /orders/new",
    "Orders": "/orders /api/orders /api/captures/worklist",
    "A device's worklist queries": "/api/devices/{device_id}/worklist-queries",
    "The outbox": "/capture/outbox /api/outbox",
    "Printed films": "/films /api/films",
    "Flags": "/review /api/review",
    "Corrections": "/corrections /api/corrections",
    "The bin": "/bin /bin/empty /api/bin",
    "Links": "/links /api/links",
    "The audit trail": "/audit /api/audit",
}.items():
    _add(Rule(Action.SEARCH, _words, often=True), _routes)

_add(Rule(Action.EXPORT, "DICOM files", often=True), f"{_W} {_SERIES} {_IMAGE}")
for _words, _routes in {
    "The study": f"/api{_S}/download",
    "One item": f"/api{_S}/instances/{{instance_key}}/download",
    "A report": f"/api{_S}/reports/{{report_key}}",
    "The draft report": f"/api{_S}/draft/pdf",
    "The mount": f"POST /api{_S}/mount/export",
    "An exposure in the outbox": "/api/outbox/{key}/download",
    "A printed film": "/api/films/{key}/pdf",
    "The audit trail": "/api/audit/csv",
}.items():
    _add(Rule(Action.EXPORT, _words), _routes)

_add(Rule(Action.PRINT, "Images", ("to",)), f"POST /api{_S}/print")
_add(Rule(Action.PRINT, "Images, to PDF"), f"POST /api{_S}/print/pdf")
_add(Rule(Action.PRINT, "The mount", ("to",)), f"POST /api{_S}/mount/print")
_add(Rule(Action.SEND, "The study", ("to",)), f"POST {_S}/send /api{_S}/send")
_add(Rule(Action.SEND, "The mount", ("to",)), f"POST /api{_S}/mount/send")
_add(
    Rule(Action.SEND, "An exposure in the outbox", ("to",)),
    "POST /capture/outbox/{key}/send /api/outbox/{key}/send",
)
_add(Rule(Action.STORE, "A capture"), "POST /api/captures")

_change("Corrected the animal", f"POST {_S}/animal PATCH /api{_S}/animal")
_change("Signed a report", f"POST /api{_S}/draft/sign")
_change("Began to amend a report", f"POST /api{_S}/reports/{{report_key}}/amend")
_change("Saved the mount", f"POST /api{_S}/mount")
_change("Saved PET regions", f"POST {_S}/pet/{{series_key}}/report")
_change("Added an order", "POST /orders /api/orders", "procedure")
_change("Imported orders", "POST /api/orders/import")
_change("Changed an order", "POST /orders/{order_id} PUT /api/orders/{order_id}")
_change("Moved an order", "POST /orders/{order_id}/{move} /api/orders/{order_id}/{move}")
for _verb, _words in (("file", "Filed"), ("discard", "Discarded"), ("restore", "Restored")):
    _change(f"{_words} a printed film", f"POST /films/{{key}}/{_verb} /api/films/{{key}}/{_verb}")
_add(Rule(Action.CHANGE, "Measurements", often=True), f"PATCH /api{_S}/measurements")
_add(Rule(Action.CHANGE, "The draft report", often=True), f"PUT /api{_S}/draft")
_add(Rule(Action.DELETE, "The draft report"), f"DELETE /api{_S}/draft")
_add(
    Rule(Action.DELETE, "An order"), "POST /orders/{order_id}/remove DELETE /api/orders/{order_id}"
)
_add(Rule(Action.DELETE, "A printed film"), "POST /films/{key}/delete DELETE /api/films/{key}")

_add(Rule(Action.SIGN_OUT), "POST /sign-out")
_DEVICE = "name ae_title host port approved"
_admin("Changed their own password", "POST /password")
_admin("Added a user", "POST /users /api/users", "name role")
_admin("Changed a user's role", "POST /users/role", "name role")
_admin("Set a user's password", "POST /users/password", "name")
_admin("Changed a user's role or password", "PATCH /api/users/{name:path}", "role")
_admin("Removed a user", "POST /users/remove DELETE /api/users/{name:path}", "name")
_admin("Created a token", "POST /tokens /api/tokens", "name role")
_admin("Revoked a token", "POST /tokens/revoke DELETE /api/tokens/{name:path}", "name")
_admin("Added a device", "POST /devices /api/devices", _DEVICE)
_admin("Changed a device", "POST /devices/{device_id} PUT /api/devices/{device_id}", _DEVICE)
_admin("Approved a device", "POST /devices/{device_id}/approve /api/devices/{device_id}/approve")
_admin("Removed a device", "POST /devices/{device_id}/remove DELETE /api/devices/{device_id}")
_RULES, _JOB = "/forwarding/rules", "/jobs/{job_id}"
_RULE = _RULES + "/{rule_id}"
_admin("Added a forwarding rule", f"POST {_RULES} /api{_RULES}", "to device modalities species")
_admin("Turned a forwarding rule on or off", f"POST {_RULE}/switch PATCH /api{_RULE}", "enabled")
_admin("Removed a forwarding rule", f"POST {_RULE}/remove DELETE /api{_RULE}")
_admin("Set the daily backup", "POST /status/backup", "folder at")
_admin("Hurried a job", f"POST {_JOB}/retry /api{_JOB}/retry")
_admin("Cancelled a job", f"POST {_JOB}/cancel /api{_JOB}/cancel")
_add(Rule(Action.SEARCH, "Jobs", often=True), f"/forwarding /api/jobs /api{_RULES}")
_admin("Saved a station", "POST /capture/stations PUT /api/stations/{name:path}", "name")
_admin(
    "Removed a station", "POST /capture/stations/remove DELETE /api/stations/{name:path}", "name"
)
_TEMPLATE = "/api/report-templates/{name:path}"
_admin("Saved a report template", f"POST /report-settings/template PUT {_TEMPLATE}", "name")
_admin("Removed a template", f"POST /report-settings/template/remove DELETE {_TEMPLATE}", "name")
_admin("Changed the letterhead", "POST /report-settings/letterhead PUT /api/letterhead")
_admin("Changed the logo", "PUT /api/letterhead/logo DELETE /api/letterhead/logo")

for _action, _routes in {
    Action.SIGN_IN: "/sign-in/link POST /sign-in /setup /shared/{link_id}",
    Action.VIEW: "/shared/{link_id}",
    Action.CHANGE: f"""POST /review/{{case_key}}/reviewed /review/{{case_key}}/serve-earlier
        /api/review/{{case_key}}/reviewed {_S}/serve /api{_S}/serve {_S}/move /api{_S}/move
        /corrections/{{number}}/undo /api/corrections/{{number}}/undo {_P}/edit {_P}/merge
        /api{_P}/merge PATCH /api{_P}""",
    Action.DELETE: f"""POST {_S}/delete /bin/empty /api/bin/empty DELETE /api{_S}
        /api{_S}/series/{{series_uid}} /api{_S}/instances/{{instance_key}}""",
    Action.STORE: f"POST /api/upload /dicom-web/studies {_W}",
    Action.SHARE: f"POST {_S}/links /api{_S}/links /links/{{link_id}}/revoke "
    "DELETE /api/links/{link_id}",
}.items():
    _add(Rule(_action, recorded_where_done=True), _routes)


def rule_for(route: str) -> Rule | str:
    """A route that was forgotten is recorded all the same, by its address."""
    is_reading = route.startswith(("GET", "HEAD"))
    action = Action.VIEW if is_reading else Action.CHANGE
    return RULES.get(route) or Rule(action, route, often=is_reading)
