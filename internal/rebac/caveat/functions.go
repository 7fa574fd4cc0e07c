package caveat

import (
	"fmt"
	"net/netip"
	"reflect"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
)

const addressTypeName = "IPAddress"

var addressType = types.NewOpaqueType(addressTypeName)

// address is a value of the type ipaddress.
type address netip.Addr

// parseAddress takes ::ffff:10.0.0.1 for 10.0.0.1, and fe80::1%eth0 for fe80::1,
// so that no spelling escapes a ban.
func parseAddress(text string) (address, error) {
	ip, err := netip.ParseAddr(text)
	return address(ip.Unmap().WithZone("")), err
}

// mappingBits come before an IPv4 address in its IPv6 form.
const mappingBits = 96

// parseRange takes ::ffff:10.0.0.0/104 for 10.0.0.0/8, as addresses are taken.
func parseRange(text string) (netip.Prefix, error) {
	network, err := netip.ParsePrefix(text)
	if network.Addr().Is4In6() && network.Bits() >= mappingBits {
		network = netip.PrefixFrom(network.Addr().Unmap(), network.Bits()-mappingBits)
	}
	return network, err
}

func (a address) Type() ref.Type { return addressType }
func (a address) Value() any     { return a }

// AggregateSize is for the memory limit of a loop, which would follow Value without end.
func (a address) AggregateSize(types.AggregateSizer) uint32 { return 1 }

func (a address) Equal(other ref.Val) ref.Val {
	if b, ok := other.(address); ok {
		return types.Bool(a == b)
	}
	return types.MaybeNoSuchOverloadErr(other)
}

func (a address) ConvertToType(to ref.Type) ref.Val {
	if to == types.TypeType {
		return addressType
	}
	if to == types.StringType {
		return types.String(netip.Addr(a).String())
	}
	return types.NewErr("an ipaddress cannot become a %s", to.TypeName())
}

func (a address) ConvertToNative(to reflect.Type) (any, error) {
	return nil, fmt.Errorf("an ipaddress cannot become a %v", to)
}

func inCIDR() cel.EnvOption {
	contains := func(ip, cidr ref.Val) ref.Val {
		a, isAddress := ip.(address)
		text, _ := cidr.Value().(string)
		network, err := parseRange(text)
		if !isAddress || err != nil {
			return types.NewErr(`in_cidr takes an ipaddress and a range such as "10.0.0.0/8"`)
		}
		return types.Bool(network.Contains(netip.Addr(a)))
	}
	operands := []*cel.Type{cel.ObjectType(addressTypeName), cel.StringType}
	return cel.Function("in_cidr", cel.MemberOverload("address_in_cidr", operands, cel.BoolType, cel.BinaryBinding(contains)))
}

func isSubtreeOf() cel.EnvOption {
	compare := func(part, whole ref.Val) ref.Val {
		for _, operand := range []ref.Val{part, whole} {
			if _, ok := operand.Value().(map[string]any); !ok {
				return types.NewErr("isSubtreeOf compares maps from the context, not ones built in the expression")
			}
		}
		return types.Bool(within(part.Value(), whole.Value()))
	}
	tree := cel.MapType(cel.StringType, cel.DynType)
	return cel.Function("isSubtreeOf", cel.MemberOverload("map_is_subtree_of", []*cel.Type{tree, tree}, cel.BoolType, cel.BinaryBinding(compare)))
}

// within lets whole have more keys at any depth. All that is not a map must be equal.
func within(part, whole any) bool {
	wanted, isMap := part.(map[string]any)
	offered, bothAre := whole.(map[string]any)
	if !isMap || !bothAre {
		return reflect.DeepEqual(part, whole)
	}
	for key, value := range wanted {
		if other, found := offered[key]; !found || !within(value, other) {
			return false
		}
	}
	return true
}
