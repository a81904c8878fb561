# Goes after compose.yaml, on a host with the NVIDIA Container Toolkit.
services:
  mipforge:
    # Asking for the device alone can mount the driver without the file that tells Vulkan about it.
    runtime: nvidia
    environment:
      NVIDIA_VISIBLE_DEVICES: all
      MIPFORGE_BACKEND: gpu
      MIPFORGE_REQUIRE_HARDWARE: "true"
