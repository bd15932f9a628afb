# What the scripts in this folder share. Each works in $scratch, which is removed at the end.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

OLDEST_PYTHON=3.11
NEWEST_PYTHON=3.14
# The tests whose results hang most on the system and on the libraries' versions.
PORTABILITY_TESTS=(
    tests/remixer/io tests/cli/test_input_cases.py
    tests/cli/test_any_machine.py tests/remixer/core/test_installation.py
)

# Only what is imported gets compiled, and only once: the tests start Python hundreds of times.
unset PYTHONDONTWRITEBYTECODE
export PIP_COMPILE=0
# The test workers already fill the cores, so more threads in each only wait for one another.
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
unset PYTHONPATH VIRTUAL_ENV

# need_debian PROGRAM:PACKAGE... installs the package of each program that is missing.
need_debian() {
    local pair missing=()
    for pair; do
        command -v "${pair%:*}" >/dev/null || missing+=("${pair#*:}")
    done
    if ((${#missing[@]})); then
        apt-get update -qq
        DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
    fi
}

need_uv() {
    if ! command -v uv >/dev/null; then
        python3 -m pip install -q --target "$scratch/uv" uv
        PATH=$scratch/uv/bin:$PATH
    fi
}

# Copies the checkout to $scratch/remix, with the reference data beside it, and goes there.
enter_copy() {
    mkdir "$scratch/remix"
    # By file, because the other checks write caches into the folders meanwhile.
    git -C "$root" ls-files -z --cached --others --exclude-standard |
        tar -C "$root" --null -T - -c | tar -C "$scratch/remix" -x
    ln -s "$root/../shared" "$scratch/shared"
    cd "$scratch/remix"
}

# try_commands REMIX... runs the main commands, on the example and on the files in $SONGS.
try_commands() {
    mkdir "$scratch/tried"
    cp "$root/examples/song.flac" "$scratch/tried"
    (
        cd "$scratch/tried"
        if [[ ${SONGS:-} ]]; then
            "$@" "$SONGS" --vocals +6dB -o remixed
        fi
        "$@" song.flac --vocals +6dB
        "$@" song.flac --vocals mute -o karaoke.mp3
        "$@" separate song.flac -o stems
        "$@" score song.vocals+6dB.flac --separate --report report.html
    ) </dev/null
}
[[ -z ${SONGS:-} ]] || SONGS=$(realpath "$SONGS")
