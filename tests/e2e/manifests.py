"""Renders the Kubernetes files, and reads a pod as the kubelet would."""

import functools
import re
import subprocess

import yaml
from harness import ROOT, environment, tool

DEPLOY = ROOT / "deploy"
OVERLAYS = ["service/cpu", "service/gpu", "cluster/cpu", "cluster/gpu", "job"]
API_KEY = "the-secret-key"


def call(name, *arguments):
    command = [tool(name), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=environment(), timeout=120)


def output_of(name, *arguments):
    done = call(name, *arguments)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@functools.cache
def render(overlay):
    return list(yaml.safe_load_all(output_of("kubectl", "kustomize", DEPLOY / "kubernetes" / overlay)))


def of_kind(overlay, *kinds):
    return [resource for resource in render(overlay) if resource["kind"] in kinds]


class Pod:
    def __init__(self, overlay, owner):
        self.overlay, self.owner = overlay, owner
        template = owner["spec"]["template"]
        self.labels, self.spec = template["metadata"]["labels"], template["spec"]
        (self.container,) = self.spec["containers"]
        self.ports = {port["name"]: port["containerPort"] for port in self.container.get("ports", [])}
        self.component = self.labels.get("app.kubernetes.io/component")

    def config_map(self, name):
        (found,) = [each for each in of_kind(self.overlay, "ConfigMap") if each["metadata"]["name"] == name]
        return found["data"]

    @property
    def env(self):
        found = {}
        for source in self.container.get("envFrom", []):
            found |= self.config_map(source["configMapRef"]["name"]) if "configMapRef" in source else {}
        return found | {each["name"]: each.get("value", API_KEY) for each in self.container.get("env", [])}

    def flag(self, name):
        return next((word.split("=", 1)[1] for word in self.container["args"] if word.startswith(f"{name}=")), None)

    def arguments(self, env, root):
        """Expands $(NAME), and mounts the pod's config maps under `root`."""
        words = [re.sub(r"\$\((\w+)\)", lambda name: env[name[1]], word) for word in self.container["args"]]
        volumes = {volume["name"]: volume for volume in self.spec["volumes"]}
        for mount in self.container["volumeMounts"]:
            if source := volumes[mount["name"]].get("configMap"):
                folder = root / mount["name"]
                folder.mkdir(exist_ok=True)
                for name, text in self.config_map(source["name"]).items():
                    (folder / name).write_text(text)
                words = [word.replace(f"={mount['mountPath']}/", f"={folder}/") for word in words]
        return words


def pods(overlay):
    return [Pod(overlay, owner) for owner in of_kind(overlay, "Deployment", "StatefulSet", "Job")]


def our_pods(overlay):
    """By component, without NATS."""
    return {pod.component: pod for pod in pods(overlay) if pod.labels["app.kubernetes.io/name"] == "mipforge"}
