// Quick paths for the SDK's `marshall` and `unmarshall`, which otherwise take a sixth of a run's time. Any value that is
// not plain goes to the SDK's own code, so its checks still apply.
import { convertToAttr, convertToNative } from '@aws-sdk/util-dynamodb';

function attributeOf(value, options) {
  if (typeof value === 'string') return { S: value };
  if (typeof value === 'boolean') return { BOOL: value };
  if (Number.isSafeInteger(value)) return { N: String(value) };
  if (value?.constructor === Object) return { M: marshall(value, options) };
  if (Array.isArray(value) && !value.includes(undefined)) return { L: value.map((one) => attributeOf(one, options)) };
  return convertToAttr(value, options);
}

export function marshall(object, options) {
  const item = {};
  for (const name in object) {
    const value = object[name];
    if (value !== undefined || !options?.removeUndefinedValues) item[name] = attributeOf(value, options);
  }
  return item;
}

function nativeOf(attribute) {
  if (attribute.S !== undefined) return attribute.S;
  if (attribute.N !== undefined) return Number(attribute.N);
  if (attribute.M) return unmarshall(attribute.M);
  if (attribute.L) return attribute.L.map(nativeOf);
  return attribute.SS ? new Set(attribute.SS) : convertToNative(attribute);
}

export function unmarshall(item) {
  const object = {};
  for (const name in item) object[name] = nativeOf(item[name]);
  return object;
}
