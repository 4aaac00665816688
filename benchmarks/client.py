"""A browser without a screen: it calls the dashboard's real callbacks over HTTP."""

import json
import re
import time
from typing import Any

import requests

from benchmarks.server import wait_for


def _key(component_id: Any) -> str:
    if isinstance(component_id, str):
        return component_id
    return json.dumps(component_id, sort_keys=True, separators=(",", ":"))


def text_of(node: Any) -> str:
    """The text in a tree of components."""
    if isinstance(node, dict):
        return text_of(node.get("props", {}).get("children"))
    return " ".join(map(text_of, node)) if isinstance(node, list) else str(node or "")


class Client:
    """`props` mirrors the page: the properties of each component, by its id."""

    def __init__(self, url: str, session: requests.Session | None = None) -> None:
        self.url, self.http = url, session or requests.Session()
        self.http.trust_env = False
        self.seconds: list[float] = []  # of every request
        self.props: dict[str, dict[str, Any]] = {}
        self._page_token = re.findall(r'"end_id": ?"([^"]+)"', self.get("/").text)[0]
        self._callbacks = self.get("/_dash-dependencies").json()
        self._absorb(self.get("/_dash-layout").json())

    def get(self, path: str) -> requests.Response:
        return self._request("GET", path)

    def _request(self, method: str, path: str, **options: Any) -> requests.Response:
        started = time.perf_counter()
        response = self.http.request(method, self.url + path, timeout=120, **options)
        self.seconds.append(time.perf_counter() - started)
        response.raise_for_status()
        return response

    def _absorb(self, node: Any) -> None:
        if isinstance(node, list):
            for child in node:
                self._absorb(child)
        elif isinstance(node, dict) and "namespace" in node:
            if "id" in node["props"]:
                self.props[_key(node["props"]["id"])] = node["props"]
            self._absorb(node["props"].get("children"))

    def _entry(self, name: str, prop: str, with_value: bool = True) -> Any:
        def one(key: str) -> dict[str, Any]:
            value = {"value": self.props.get(key, {}).get(prop)} if with_value else {}
            return {"id": json.loads(key) if key[0] == "{" else key, "property": prop, **value}

        if '["ALL"]' not in name:
            return one(name)
        pattern = re.escape(name).replace(re.escape('["ALL"]'), "[^,]+")
        return [one(key) for key in self.props if re.fullmatch(pattern, key)]

    def fire(self, trigger: str, value: Any = 1, output: str = "", **query: str) -> dict[str, Any]:
        """Set "id.property", and call the callback that it triggers. `output` picks among several."""
        name, _, prop = trigger.rpartition(".")
        self.props.setdefault(name, {})[prop] = value
        callback = next(
            each
            for each in self._callbacks
            if {"id": name, "property": prop} in each["inputs"]
            and output in each["output"]
            and not each["clientside_function"]
        )
        specs = [] if callback["no_output"] else callback["output"].strip(".").split("...")
        outputs = [self._entry(*spec.rsplit(".", 1), False) for spec in specs]
        payload = {
            "output": callback["output"],
            "outputs": outputs[0] if len(outputs) == 1 else outputs,
            "changedPropIds": [trigger],
            **{k: [self._entry(d["id"], d["property"]) for d in callback[k]] for k in ("inputs", "state")},
        }
        params = {"endId": self._page_token, **query}
        response = self._request("POST", "/_dash-update-component", json=payload, params=params)
        answer: dict[str, Any] = response.json() if response.content else {}
        for key, changes in [*answer.get("response", {}).items(), *answer.get("sideUpdate", {}).items()]:
            self.props.setdefault(key, {}).update(changes)
            self._absorb(changes.get("children"))
        return answer

    def text(self, name: str) -> str:
        return text_of(self.props.get(name, {}).get("children"))

    def wait_until_ready(self) -> None:
        def ready() -> bool:
            self.fire("ready-clock.n_intervals")
            return bool(self.props["ready"].get("data"))

        wait_for(ready, "the solver")

    def open(self, href: str) -> None:
        self.props = {key: props for key, props in self.props.items() if key[0] != "{"}
        self.fire("location.data", {"href": href, "at": time.time()})

    def fill(self, form: str, **values: Any) -> None:
        for name, value in values.items():
            self.props[_key({"form": form, "name": name})]["value"] = value

    def start(self, button: str = "run") -> tuple[str, dict[str, str]]:
        """Press Run, Start or Resume. Returns the run's id and its background callback's handles."""
        self.props["launch"]["data"] = None
        self.fire(f"{button}.n_clicks")
        launch = self.props["launch"]["data"]
        if launch is None:
            raise RuntimeError(self.text("notice"))
        handles = self.fire("launch.data", launch)
        return launch["id"], {key: handles[key] for key in ("cacheKey", "job")}

    def answer(self, run_id: str, handles: dict[str, str]) -> Any:
        """Poll the background callback once. Returns its value, or None while there is none."""
        reply = self.fire("launch.data", {"id": run_id}, **handles)
        return reply.get("response", {}).get("finished", {}).get("data")

    def saved(self, run_id: str) -> dict[str, Any]:
        return dict(self.get(f"/runs/{run_id}/export/json").json())

    def wait_until_ended(self, run_id: str) -> dict[str, Any]:
        def ended() -> dict[str, Any] | None:
            run = self.saved(run_id)
            return None if run["run"]["status"] in ("queued", "running") else run

        return wait_for(ended, "the run to end")
