package study

import (
	"fmt"

	"github.com/goccy/go-yaml/token"
)

// Limits on a study file. The YAML parser recurses, and its time grows with the
// square of a section's keys, so they are checked before it starts.
const (
	maxFileSize = 1 << 20
	maxNesting  = 32
	maxKeys     = 5000
	maxKeySize  = 200
	maxItems    = 25_000
)

// checkShape refuses YAML that is beyond the limits, or that uses what a study
// file has no need of.
func checkShape(tokens token.Tokens) (line int, err error) {
	var flow, keys, items int
	var indents []int // the column of each open block
	for _, t := range tokens {
		line = t.Position.Line
		opens := t
		switch t.Type {
		case token.SequenceStartType, token.MappingStartType:
			flow, opens = flow+1, nil
		case token.SequenceEndType, token.MappingEndType:
			flow, opens = max(flow-1, 0), nil
		case token.CollectEntryType:
			items, opens = items+1, nil
		case token.SequenceEntryType, token.MappingKeyType:
			items++
		case token.MappingValueType:
			if keys, opens = keys+1, t.Prev; opens != nil && len(opens.Value) > maxKeySize {
				return line, fmt.Errorf("a key is over %d characters long, which no setting is; check the quotes", maxKeySize)
			}
		case token.DocumentHeaderType, token.DocumentEndType:
			keys, opens = keys+1, nil
		case token.AnchorType, token.AliasType, token.TagType, token.MergeKeyType:
			return line, fmt.Errorf("study files do not use YAML anchors, aliases or tags; write the value out, in quotes if it starts with %.1q", t.Value)
		default:
			continue
		}
		if opens != nil && flow == 0 {
			for len(indents) > 0 && indents[len(indents)-1] >= opens.Position.Column {
				indents = indents[:len(indents)-1]
			}
			indents = append(indents, opens.Position.Column)
		}
		switch {
		case flow+len(indents) > maxNesting:
			return line, fmt.Errorf("nested over %d deep, which no setting is; check the brackets and the indentation", maxNesting)
		case keys > maxKeys:
			return line, fmt.Errorf("over the %d keys allowed in a study file; give bars with --data", maxKeys)
		case items > maxItems:
			return line, fmt.Errorf("over the %d list items allowed in a study file; give bars with --data", maxItems)
		}
	}
	return 0, nil
}
