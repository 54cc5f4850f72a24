# esc-harness on PX4's published Gazebo image. From the repository's root:
#   docker build -f ci/Dockerfile -t esc-harness .
#   docker run --rm -v "$PWD:/project" esc-harness run scenarios/ --backend gazebo
# Pin PX4_TAG to the release that your vehicle flies.
ARG PX4_TAG=latest
FROM px4io/px4-sitl-gazebo:${PX4_TAG}

# The image has Gazebo's apt repository set up. It does not promise the Python bindings.
RUN apt-get update \
    && apt-get install -y --no-install-recommends \
        python3-gz-msgs10 python3-gz-sim8 python3-gz-transport13 python3-venv \
    && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml README.md LICENSE /src/
COPY harness /src/harness
COPY models /src/models
COPY scenarios /src/scenarios
COPY worlds /src/worlds
RUN python3 -m venv /opt/esc-harness \
    && /opt/esc-harness/bin/pip install --no-cache-dir /src \
    && rm -rf /src
ENV PATH=/opt/esc-harness/bin:$PATH GZ_IP=127.0.0.1

WORKDIR /project
# The image's own entry point would start a PX4.
ENTRYPOINT ["esc-harness"]
CMD ["doctor", "--backend", "gazebo"]
