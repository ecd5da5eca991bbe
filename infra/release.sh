#!/usr/bin/env bash
# Writes to dist/ an archive of starter and worker for each OS/ARCH argument,
# and their checksums. Each target is a full build of the Temporal server.
set -euo pipefail
cd "$(dirname "$0")/.."

if (($# == 0)); then
	echo "usage: $0 OS/ARCH..., such as linux/amd64" >&2
	exit 2
fi
for target; do
	if ! grep -qxF -- "$target" <<<"$(go tool dist list)"; then
		echo "$0: unknown target $target; 'go tool dist list' names them" >&2
		exit 2
	fi
	if [[ $target == windows/* ]] && ! command -v zip >/dev/null; then
		echo "$0: the archive for $target needs zip; install it, or leave that target out" >&2
		exit 2
	fi
done

version=${VERSION:-$(git describe --tags --always --dirty 2>/dev/null || echo devel)}
rm -rf dist
mkdir dist
for target; do
	os=${target%/*} arch=${target#*/}
	name=topogrid-$version-$os-$arch
	echo "building $name" >&2
	CGO_ENABLED=0 GOOS=$os GOARCH=$arch go build -trimpath -buildvcs=auto -ldflags=-s -o "dist/$name/" ./starter ./worker
	cp -R LICENSE README.md docs "dist/$name/"
	if [[ $os != windows ]]; then
		tar -C dist -czf "dist/$name.tar.gz" "$name"
	else
		(cd dist && zip -qr "$name.zip" "$name")
	fi
	rm -r "dist/$name"
done

cd dist
if command -v sha256sum >/dev/null; then
	sha256sum topogrid-* >SHA256SUMS
else
	shasum -a 256 topogrid-* >SHA256SUMS
fi
cat SHA256SUMS
