FROM python:3.11.7-slim-bookworm

# Compiled kernels are kept for each kind of processor. The one made here serves a host like the
# builder; on another, the first start compiles its own. So this folder is writable.
ENV NUMBA_CACHE_DIR=/var/cache/opfdash \
    OPFDASH_DATA_DIR=/data \
    PATH=/opt/opfdash/bin:$PATH

COPY pyproject.toml requirements.txt requirements-dev.txt README.md LICENSE /src/
COPY opfdash /src/opfdash
COPY assets /src/assets
RUN python -m venv /opt/opfdash \
    && grep '^distributed==' /src/requirements-dev.txt > /src/constraints.txt \
    && pip install --no-cache-dir -r /src/requirements.txt -c /src/constraints.txt "/src[cluster]" \
    && rm -r /src \
    && useradd --system --uid 10001 --create-home opfdash \
    && install -d -o opfdash -m 700 /data /var/cache/opfdash

USER 10001
WORKDIR /data
RUN opfdash run ieee30 --algorithm interior > /dev/null

VOLUME /data
EXPOSE 8050
HEALTHCHECK --interval=30s --timeout=5s --start-period=20s \
    CMD ["python", "-c", "import urllib.request as u; u.urlopen('http://127.0.0.1:8050/healthz', timeout=4)"]
CMD ["opfdash", "serve", "--host", "0.0.0.0", "--no-browser"]
