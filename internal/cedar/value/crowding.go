package value

import (
	"encoding/binary"
	"fmt"
	"hash/fnv"
	"maps"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/jsonfile"
)

// cedar-go keeps a set's element at its hash or the next free place, and a
// look-up walks from the hash to a free place. A number hashes to itself and a
// set to the sum of its elements, so a caller can make both take time by the
// square of a set's size. These limits hold for each large array on its own, so
// it does not matter which set it later meets.
const (
	// An array of so few values, at any depth, is cheap whatever they are.
	fewValues = 256
	// maxProbes bounds building and ==: the collisions of a value, on average.
	maxProbes = 64
	// maxRun bounds a walk: the taken places in a row. Shorter runs count by
	// their squares.
	maxRun = 1 << 16
	// A Long that starts in a run of Longs finds itself at once, but any other
	// value walks to the end. So only maxClustered others may hash within a span.
	maxClustered = 512
	clusterSpan  = 1 << 15
)

var (
	errCrowded   = fmt.Errorf("the elements of this array hash alike in Cedar, past the limit of %d collisions each; send them as strings", maxProbes)
	errLongRun   = fmt.Errorf("this array is past the limit of %d consecutive numbers, or their like in shorter runs; send them as strings", maxRun)
	errClustered = fmt.Errorf("this array is past the limit of %d decimals or arrays that hash close together in Cedar; send them as strings", maxClustered)
)

// spend returns what is left of budget after one for each value in v. A Go
// value that is not plain JSON may hold any number.
func spend(budget int, v any) int {
	switch v := v.(type) {
	case nil, string, bool, int, authzen.Number:
	case []any:
		for i := 0; i < len(v) && budget >= 0; i++ {
			budget = spend(budget, v[i])
		}
	case map[string]any:
		for _, member := range v {
			budget = spend(budget, member)
			if budget < 0 {
				break
			}
		}
	default:
		return -1
	}
	return budget - 1
}

// measured is a request's value with the hash that cedar-go gives it. It is
// made of size values, and comparing it takes about work steps.
type measured struct {
	value      types.Value
	hash       uint64
	size, work int
}

// measure converts as fromRequest does, and refuses what is past a limit.
func measure(v any, depth int) (measured, error) {
	if depth > jsonfile.MaxNesting {
		return measured{}, jsonfile.ErrTooDeep
	}
	switch v := v.(type) {
	case nil, string, bool, int, authzen.Number, converted:
		value, err := fromRequest.value(v, depth)
		return measured{value, scalarHash(value), 1, 1}, err
	case []any:
		return measureSet(v, depth)
	case map[string]any:
		return measureRecord(v, depth)
	}
	plain, err := plainJSON(v)
	if err != nil {
		return measured{}, err
	}
	return measure(plain, depth)
}

func scalarHash(v types.Value) uint64 {
	switch v := v.(type) {
	case types.Long:
		return uint64(v)
	case types.Decimal:
		return uint64(decimalUnits(v))
	case types.String:
		hash := fnv.New64()
		hash.Write([]byte(v))
		return hash.Sum64()
	case types.Datetime:
		return uint64(v.Milliseconds())
	case types.Duration:
		return uint64(v.ToMilliseconds())
	case types.EntityUID:
		return scalarHash(types.String(v.Type) + v.ID)
	case types.IPAddr:
		binary, _ := v.Prefix().MarshalBinary() // It cannot fail.
		return scalarHash(types.String(binary))
	case types.Boolean:
		if v {
			return 1
		}
	}
	return 0
}

func measureRecord(object map[string]any, depth int) (measured, error) {
	record, members, hash := measured{size: 1, work: 1}, types.RecordMap{}, fnv.New64()
	for _, name := range slices.Sorted(maps.Keys(object)) {
		member, err := measure(object[name], depth+1)
		if err != nil {
			return measured{}, err
		}
		if member.value != nil {
			members[types.String(name)] = member.value
			hash.Write(binary.LittleEndian.AppendUint64([]byte(name), member.hash))
			record.hash, record.size, record.work = hash.Sum64(), record.size+member.size, record.work+member.work
		}
	}
	record.value = NewRecord(members)
	return record, nil
}

func measureSet(array []any, depth int) (measured, error) {
	set := measured{size: 1, work: 1}
	elements := make([]measured, 0, len(array))
	for _, written := range array {
		element, err := measure(written, depth+1)
		if err != nil {
			return measured{}, err
		}
		if element.value != nil {
			elements = append(elements, element)
			set.size, set.work = set.size+element.size, set.work+element.work
		}
	}

	// Lay the elements out as cedar-go will.
	places := make(map[uint64]*measured, len(elements))
	distinct := make([]types.Value, 0, len(elements))
	var notLongs []uint64
	for i := range elements {
		element := &elements[i]
		place := element.hash
		for ; places[place] != nil; place++ {
			other, steps := places[place], 1
			if other.hash == element.hash {
				steps = max(element.work, other.work)
			}
			set.work += steps
			if set.work > (maxProbes+1)*set.size {
				return measured{}, errCrowded
			}
			if other.hash == element.hash && element.value.Equal(other.value) {
				break
			}
		}
		if places[place] == nil {
			places[place], distinct = element, append(distinct, element.value)
			set.hash += element.hash
			if _, isLong := element.value.(types.Long); !isLong {
				notLongs = append(notLongs, element.hash)
			}
		}
	}
	if isClustered(notLongs) {
		return measured{}, errClustered
	}
	if hasLongRuns(places) {
		return measured{}, errLongRun
	}
	set.value = types.NewSet(distinct...)
	return set, nil
}

func isClustered(hashes []uint64) bool {
	slices.Sort(hashes)
	for i := maxClustered; i < len(hashes); i++ {
		if hashes[i]-hashes[i-maxClustered] < clusterSpan {
			return true
		}
	}
	return false
}

func hasLongRuns(places map[uint64]*measured) bool {
	if len(places) <= maxRun {
		return false
	}
	var squares uint64
	for start := range places {
		if places[start-1] == nil {
			length := uint64(1)
			for places[start+length] != nil {
				length++
			}
			squares += length * length
		}
	}
	return squares > maxRun*maxRun
}

// decimalUnits returns a decimal in ten-thousandths.
func decimalUnits(d types.Decimal) int64 {
	whole, fraction, _ := strings.Cut(d.String(), ".")
	units, _ := shifted(whole+fraction, int64(decimalPlaces-len(fraction)))
	return units
}
