export const dynamic = "force-dynamic";

export default function Orders() {
  const ids = Array.from({ length: 2000 }, (_, id) => id);
  return (
    <ul>
      {ids.map((id) => (
        <li key={id}>{`order ${id}`}</li>
      ))}
    </ul>
  );
}
