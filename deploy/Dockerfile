# From the project's root: docker build --file deploy/Dockerfile --tag qprp-batch .
# The client, the scheduler and the workers all run this one image, so their versions agree.
FROM python:3.12-slim AS build
WORKDIR /source
COPY pyproject.toml README.md ./
COPY jobs jobs
COPY qprp_batch qprp_batch
RUN python -m venv /opt/qprp-batch && /opt/qprp-batch/bin/pip install --no-cache-dir .

FROM python:3.12-slim
COPY --from=build /opt/qprp-batch /opt/qprp-batch
RUN useradd --uid 10001 --user-group --no-create-home qprp && install -d -o qprp -g qprp /data
# Kernels are compiled for the CPU they run on, into the home folder. /tmp stays writable under a read-only root.
ENV PATH=/opt/qprp-batch/bin:$PATH HOME=/tmp PYTHONUNBUFFERED=1
# By number, so that Kubernetes can check runAsNonRoot.
USER 10001:10001
WORKDIR /data
CMD ["qprp-batch", "--help"]
