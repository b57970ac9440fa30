# Build from the top of the checkout: docker build -f deploy/Dockerfile -t oxyplan .
FROM python:3.13.7-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY daemon daemon
COPY adapters adapters
RUN python -m venv /opt/oxyplan \
    && /opt/oxyplan/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.13.7-slim-bookworm
RUN useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin oxyplan \
    && install -d -o oxyplan -m 0700 /var/lib/oxyplan /var/lib/oxyplan-heats
COPY --from=build /opt/oxyplan /opt/oxyplan
ENV PATH=/opt/oxyplan/bin:$PATH OXYPLAN_CONFIG=/etc/oxyplan/oxyplan.toml
USER 10001
WORKDIR /var/lib/oxyplan
EXPOSE 8080
HEALTHCHECK --start-period=60s CMD ["python", "-c", "import socket; socket.create_connection(('127.0.0.1', 8080), 5)"]
ENTRYPOINT ["oxyplan"]
CMD ["run"]
