# From the top of the checkout: docker build -f docker/Dockerfile -t parswe .
ARG DEBIAN=13
FROM debian:${DEBIAN}-slim

COPY docker/install.sh /opt/parswe/docker/
RUN bash /opt/parswe/docker/install.sh && rm -rf /var/lib/apt/lists/*

COPY . /opt/parswe
RUN bash /opt/parswe/docker/image.sh

RUN useradd --create-home --uid 1000 parswe && install -d -o parswe -g parswe /data
USER parswe
WORKDIR /data
ENV PATH=/opt/parswe/.venv/bin:$PATH
CMD ["parswe", "--help"]
