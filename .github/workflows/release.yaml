# On a tag such as v0.2.0, publishes the image for amd64 and arm64 and the chart to the owner's GitHub packages, and
# the npm tarball and the chart to a GitHub release.
#
# This workflow has not been run: it needs GitHub and Docker. Expect to mend it at the first release.
name: Release
on:
  push:
    tags: ['v*']
permissions: {}
jobs:
  version:
    runs-on: ubuntu-latest
    timeout-minutes: 5
    permissions:
      contents: read
    outputs:
      version: ${{ steps.names.outputs.version }}
      registry: ${{ steps.names.outputs.registry }}
    steps:
      - uses: actions/checkout@v4
        with: { persist-credentials: false }
      - name: Check that the tag, the package and the chart agree
        run: |
          chart=charts/rag-operator/Chart.yaml
          for version in "$(jq -r .version package.json)" "$(yq .version $chart)" "$(yq .appVersion $chart)"; do
            if [[ "v$version" != "$GITHUB_REF_NAME" ]]; then
              echo "::error::The tag is $GITHUB_REF_NAME, but package.json or $chart says $version."
              exit 1
            fi
          done
      - id: names
        # Images' names are in lower case.
        run: |
          echo "version=${GITHUB_REF_NAME#v}" >> "$GITHUB_OUTPUT"
          echo "registry=ghcr.io/${GITHUB_REPOSITORY_OWNER,,}" >> "$GITHUB_OUTPUT"

  ci:
    needs: version
    permissions:
      contents: read
    uses: ./.github/workflows/ci.yaml

  tarball:
    needs: version
    runs-on: ubuntu-latest
    timeout-minutes: 20
    permissions:
      contents: read
    steps:
      - uses: actions/checkout@v4
        with: { persist-credentials: false }
      - uses: actions/setup-node@v4
        with: { node-version: 22 }
      - run: npm ci
      - name: Pack, with the native ONNX runtime for macOS as well as Linux
        run: |
          npm run build -- linux/x64 linux/arm64 darwin/arm64
          npm pack
          tar -tf rag-operator-*.tgz | grep darwin/arm64/onnxruntime_binding.node
      - uses: actions/upload-artifact@v4
        with: { name: tarball, path: rag-operator-*.tgz, if-no-files-found: error }

  image:
    needs: [version, ci, tarball]
    runs-on: ubuntu-latest
    timeout-minutes: 30
    permissions:
      contents: read
      packages: write
    steps:
      - uses: actions/checkout@v4
        with: { persist-credentials: false }
      - uses: docker/setup-buildx-action@v3
      - uses: docker/login-action@v3
        with:
          registry: ghcr.io
          username: ${{ github.actor }}
          password: ${{ github.token }}
      - uses: docker/build-push-action@v6
        with:
          context: .
          platforms: linux/amd64,linux/arm64
          push: true
          tags: ${{ needs.version.outputs.registry }}/rag-operator:${{ needs.version.outputs.version }}
          labels: |
            org.opencontainers.image.source=${{ github.server_url }}/${{ github.repository }}
            org.opencontainers.image.revision=${{ github.sha }}
            org.opencontainers.image.version=${{ needs.version.outputs.version }}

  chart:
    needs: [version, image]
    runs-on: ubuntu-latest
    timeout-minutes: 10
    permissions:
      contents: read
      packages: write
    env:
      REGISTRY: ${{ needs.version.outputs.registry }}
      VERSION: ${{ needs.version.outputs.version }}
    steps:
      - uses: actions/checkout@v4
        with: { persist-credentials: false }
      - uses: azure/setup-helm@v4
      - name: Package the chart, with the published image as its default
        run: |
          sed -i "s|^  repository: rag-operator$|  repository: $REGISTRY/rag-operator|" charts/rag-operator/values.yaml
          helm template charts/rag-operator --kube-version 1.30.0 | grep "image: \"$REGISTRY/rag-operator:$VERSION\""
          helm package charts/rag-operator
      - name: Push it
        env:
          TOKEN: ${{ github.token }}
        run: |
          helm registry login ghcr.io --username "$GITHUB_ACTOR" --password-stdin <<< "$TOKEN"
          helm push "rag-operator-$VERSION.tgz" "oci://$REGISTRY/charts"
      - uses: actions/upload-artifact@v4
        with: { name: chart, path: rag-operator-*.tgz, if-no-files-found: error }

  release:
    needs: [version, tarball, chart]
    runs-on: ubuntu-latest
    timeout-minutes: 10
    permissions:
      contents: write
    env:
      GH_TOKEN: ${{ github.token }}
      GH_REPO: ${{ github.repository }}
      VERSION: ${{ needs.version.outputs.version }}
    steps:
      - uses: actions/download-artifact@v4
        with: { name: tarball }
      - uses: actions/download-artifact@v4
        with: { name: chart, path: chart }
      # npm and Helm give their files the same name.
      - run: mv "chart/rag-operator-$VERSION.tgz" "rag-operator-chart-$VERSION.tgz"
      - run: |
          prerelease=false
          if [[ $VERSION == *-* ]]; then prerelease=true; fi
          gh release create "$GITHUB_REF_NAME" ./*.tgz --verify-tag --generate-notes --prerelease="$prerelease"
