package config

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/pelletier/go-toml/v2"
)

// assign stores a decoded TOML value in a field. Its errors say what to write,
// and never quote a string field's value, which may be a secret.
func assign(field reflect.Value, raw any) (err error) {
	switch target := field.Addr().Interface().(type) {
	case *string:
		*target, err = toString(raw)
	case *bool:
		*target, err = toBool(raw)
	case **bool:
		*target = new(bool)
		**target, err = toBool(raw)
	case *time.Duration:
		*target, err = toDuration(raw)
	case *[]string:
		*target, err = toStrings(raw)
	case *[][]string:
		*target, err = toFlows(raw)
	case *[]netip.Prefix:
		*target, err = toPrefixes(raw)
	case *map[string]string:
		*target, err = toClaims(raw)
	default:
		panic("config: no decoder for " + field.Type().String())
	}
	return err
}

// assignText stores an environment variable's text in a field. Lists and tables
// are written as in the file; a flat list may also be separated by commas.
func assignText(field reflect.Value, text string) error {
	if field.Kind() != reflect.Slice && field.Kind() != reflect.Map {
		return assign(field, text)
	}
	if !strings.HasPrefix(text, "[") && !strings.HasPrefix(text, "{") {
		var items []any
		for item := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' || r == ' ' }) {
			items = append(items, item)
		}
		return assign(field, items)
	}
	var parsed struct{ Value any }
	if toml.Unmarshal([]byte("value = "+text), &parsed) != nil {
		return assign(field, nil) // for the message that shows the right form
	}
	return assign(field, parsed.Value)
}

func toString(raw any) (string, error) {
	text, ok := raw.(string)
	if !ok {
		return "", errors.New(`must be text: put it in "double quotes"`)
	}
	return strings.TrimSpace(text), nil
}

func toBool(raw any) (bool, error) {
	switch strings.ToLower(strings.TrimSpace(fmt.Sprint(raw))) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, errors.New("must be true or false")
}

var leadingDays = regexp.MustCompile(`^(\d+(?:\.\d+)?)d`)

// ParseDuration reads a duration as the config file spells it, for flags that take one.
func ParseDuration(text string) (time.Duration, error) { return toDuration(text) }

func toDuration(raw any) (time.Duration, error) {
	bad := errors.New(`must be a duration with a unit (s, m, h or d), such as "30s", "5m" or "90d"`)
	text := strings.ToLower(strings.Join(strings.Fields(fmt.Sprint(raw)), ""))
	var days float64
	if match := leadingDays.FindStringSubmatch(text); match != nil {
		days, _ = strconv.ParseFloat(match[1], 64) // too many digits give +Inf, refused below
		text = "0s" + text[len(match[0]):]
	}
	rest, err := time.ParseDuration(text)
	if err != nil || rest < 0 {
		return 0, bad
	}
	if days+rest.Hours()/24 > maxDays {
		return 0, fmt.Errorf(`is too long: write at most "%dd"`, maxDays)
	}
	return time.Duration(math.Round(days*float64(24*time.Hour))) + rest, nil
}

// maxDays keeps every expiry far from the end of time.Duration.
const maxDays = 36500

func toList[T any](raw any, convert func(any) (T, error)) ([]T, bool) {
	items, ok := raw.([]any)
	if !ok {
		return nil, false
	}
	list := make([]T, len(items))
	for i, item := range items {
		var err error
		if list[i], err = convert(item); err != nil {
			return nil, false
		}
	}
	return list, true
}

func toStrings(raw any) ([]string, error) {
	list, ok := toList(raw, toString)
	if !ok {
		return nil, errors.New(`must be a list of text, such as ["one", "two"]`)
	}
	return list, nil
}

func toFlows(raw any) ([][]string, error) {
	flows, ok := toList(raw, toStrings)
	if !ok {
		return nil, errors.New(`must be a list of flows, each a list of stages, such as [["m.login.password"]]`)
	}
	return flows, nil
}

func toPrefixes(raw any) ([]netip.Prefix, error) {
	list, ok := toList(raw, toString)
	if !ok {
		return nil, errors.New(`must be a list of addresses or ranges, such as ["127.0.0.1", "10.0.0.0/8"]`)
	}
	var prefixes []netip.Prefix
	for _, text := range list {
		prefix, err := netip.ParsePrefix(text)
		if addr, addrErr := netip.ParseAddr(text); addrErr == nil {
			prefix, err = addr.Unmap().Prefix(addr.Unmap().BitLen())
		}
		if err != nil {
			return nil, fmt.Errorf(`%q is not an IP address or range: write it like "127.0.0.1" or "10.0.0.0/8"`, text)
		}
		prefixes = append(prefixes, prefix.Masked())
	}
	return prefixes, nil
}

func toClaims(raw any) (map[string]string, error) {
	bad := errors.New(`must be a table of names and values, such as { department = "research" }`)
	entries, ok := raw.(map[string]any)
	if !ok {
		return nil, bad
	}
	claims := make(map[string]string, len(entries))
	for name, value := range entries {
		switch value.(type) {
		case string, bool, int64:
			claims[name] = fmt.Sprint(value)
		default:
			return nil, bad
		}
	}
	return claims, nil
}
