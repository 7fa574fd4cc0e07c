package cedar

import (
	"errors"
	"reflect"

	"github.com/cedar-policy/cedar-go/types"
)

// maxProbes is how many others a set's element may collide with, on average.
const maxProbes = 64

var errCrowded = errors.New("too many elements of this array hash alike in Cedar; send them as strings")

// isCrowded reports whether building a set would take time by the square of its
// size. cedar-go probes linearly and hashes a set to the sum of its elements,
// so a megabyte of [1,9], [2,8] and so on would keep it busy for minutes.
func isCrowded(elements []types.Value) bool {
	if len(elements) <= 2*maxProbes {
		return false
	}
	probes := 0
	taken := make(map[uint64]types.Value, len(elements))
	for _, element := range elements {
		place := cedarHash(element)
		for ; taken[place] != nil && !element.Equal(taken[place]); place++ {
			if probes++; probes > maxProbes*len(elements) {
				return true
			}
		}
		taken[place] = element
	}
	return false
}

// cedarHash reads a value's hash, which cedar-go does not export. Were the field
// to go, this would panic, and the tests with it.
func cedarHash(v types.Value) uint64 {
	return reflect.ValueOf(types.NewSet(v)).FieldByName("hashVal").Uint()
}
