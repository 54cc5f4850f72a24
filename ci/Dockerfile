# esc-harness and Gazebo, to fly the PX4 that you build. From the repository's root:
#   docker build -f ci/Dockerfile -t esc-harness .
#   docker run --rm -v "$PWD:/project" -v "$HOME/PX4-Autopilot/build/px4_sitl_default:/px4:ro" \
#       esc-harness run my.yaml --backend gazebo
# PX4 must have been built on this Ubuntu or an older one, and without Gazebo's libraries.
FROM mambaorg/micromamba:ubuntu24.04

COPY --chown=$MAMBA_USER worlds/gazebo-environment.yml /tmp/
RUN micromamba install --yes --name base --file /tmp/gazebo-environment.yml \
    && micromamba clean --all --yes

USER root
COPY pyproject.toml README.md LICENSE /src/
COPY harness /src/harness
COPY models /src/models
COPY scenarios /src/scenarios
COPY worlds /src/worlds
COPY tests/onboard /src/tests/onboard
COPY tests/onboard_bench.py /src/tests/
RUN /opt/conda/bin/python -m venv /opt/esc-harness \
    && /opt/esc-harness/bin/pip install --no-cache-dir /src \
    && rm -rf /src
ENV PATH=/opt/esc-harness/bin:/opt/conda/bin:$PATH ESC_HARNESS_PX4=/px4

WORKDIR /project
ENTRYPOINT ["esc-harness"]
CMD ["doctor", "--backend", "gazebo"]
