# shellcheck shell=bash
# Completes `warpsight`. Commands and options come from its own help.

_warpsight_offer() { mapfile -t COMPREPLY < <(compgen "${@:2}" -- "$1"); }

_warpsight_paths() {
    compopt -o filenames 2>/dev/null
    _warpsight_offer "$@"
}

# From word $1 on, the line is another command's.
_warpsight_program() {
    if declare -F _command_offset >/dev/null; then
        _command_offset "$1"
    elif ((COMP_CWORD == $1)); then
        _warpsight_paths "${COMP_WORDS[COMP_CWORD]}" -c
    else
        _warpsight_paths "${COMP_WORDS[COMP_CWORD]}" -f
    fi
}

_warpsight() {
    local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}
    local tool=${COMP_WORDS[0]/#\~/$HOME} command=${COMP_WORDS[1]} index help value
    COMPREPLY=()
    if ((COMP_CWORD == 1)) || [[ $COMP_CWORD == 2 && $command == help ]]; then
        help=$("$tool" --help 2>/dev/null | sed -n 's/^  \([a-z]\+\) .*/\1/p')
        ((COMP_CWORD == 2)) || help+=" help --help --version"
        _warpsight_offer "$word" -W "$help"
        return
    fi
    for ((index = 2; index < COMP_CWORD; index++)); do
        if [[ ${COMP_WORDS[index]} == -- && $command =~ ^(run|profile|sample)$ ]]; then
            _warpsight_program $((index + 1))
            return
        fi
    done
    # Bash splits --format=html at the sign.
    if [[ $word == = ]]; then
        word=
    elif [[ $previous == = ]]; then
        previous=${COMP_WORDS[COMP_CWORD - 2]}
    fi
    [[ $previous == -o ]] && previous=--output
    help=$("$tool" help "$command" 2>/dev/null)
    if [[ $previous =~ ^--[a-z-]+$ ]]; then
        value=$(sed -n "s/^  \(-., \)\?$previous \([^ ]\+\).*/\2/p" <<<"$help")
    fi
    [[ ${value:-} && $previous == *-machine ]] && value=MACHINE
    case ${value:-} in
    MACHINE) _warpsight_paths "$word" -f -W "atom nehalem partejas graphite host host-in-order" ;;
    FILE) _warpsight_paths "$word" -f ;;
    DIR) _warpsight_paths "$word" -d ;;
    FORMAT) _warpsight_offer "$word" -W "text json html compiler sarif perfetto folded coz" ;;
    *\|*) _warpsight_offer "$word" -W "${value//|/ }" ;;
    ?*) ;;
    *)
        if [[ $word == -* ]]; then
            _warpsight_offer "$word" -W "$(sed -n 's/^  \(-., \)\?\(--[a-z-]\+\).*/\2/p' <<<"$help")"
        elif [[ $command =~ ^(run|profile|sample)$ ]]; then
            _warpsight_paths "$word" -c
        elif [[ $command =~ ^(whatif|sim|report)$ ]]; then
            _warpsight_paths "$word" -d
        fi
        ;;
    esac
}

complete -F _warpsight warpsight
